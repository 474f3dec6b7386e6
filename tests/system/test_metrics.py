"""The metrics port, and Prometheus's own tools."""

import contextlib
import json
import socket
import subprocess

import pytest

from harness import ReplyError, free_port, wait_for
from metrics_port import fetch, request, samples


def checked_metrics(port):
    status, text = fetch(port, "/metrics")
    check = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, text=True, timeout=60)
    assert (status, check.returncode, check.stderr) == (200, 0, "")
    return samples(text)


def give_work(client):
    client.pipeline([("SET", "a", 1, "EX", 1000), ("RPUSH", "b", 1), ("GET", "a"), ("GET", "b"),
                     ("EVAL", r"""return redis.error_reply('A"\\ odd')""", 0)])


@pytest.fixture
def port():
    return free_port()


def test_promtool_accepts_the_metrics(start_server, port):
    server = start_server("--metrics-port", port, "--appendonly", "yes")
    give_work(server.client)
    found = checked_metrics(port)
    assert found['ketch_db_keys{db="0"}'] == 2
    assert found['ketch_command_calls_total{command="get"}'] == 2
    assert found['ketch_errors_total{code="WRONGTYPE"}'] == 1
    assert found["ketch_connected_clients"] >= 1 and found["ketch_used_memory"] > 0


def test_replica_has_valid_metrics_and_is_unhealthy_without_its_primary(start_server, port):
    primary = start_server("--repl-diskless-sync-delay", 0)
    start_server("--metrics-port", port, "--replicaof", "127.0.0.1", primary.port)
    wait_for(lambda: fetch(port, "/health")[0] == 200, "the sync")
    assert checked_metrics(port)["ketch_master_link_status"] == 1
    primary.terminate()
    wait_for(lambda: fetch(port, "/health") == (503, "The link to the primary is down.\n"))
    assert checked_metrics(port)["ketch_master_link_status"] == 0


def test_health_follows_the_state_of_the_server(start_server, port):
    server = start_server("--metrics-port", port)
    assert fetch(port, "/health") == (200, "OK\n")
    (server.folder / "dump.rdb").mkdir()
    server.client("BGSAVE")
    wait_for(lambda: fetch(port, "/health") == (503, "The last snapshot could not be saved.\n"))


def test_other_requests_are_refused_and_silent_ones_give_way(start_server, port):
    start_server("--metrics-port", port)
    assert [fetch(port, "/other")[0], fetch(port, "/metrics", "DELETE")[0]] == [404, 405]
    assert fetch(port, "/metrics?x=1", "HEAD") == (200, "")
    for words, status in [(b"PING\r\n\r\n", b"400"), (b"x" * 16385, b"431")]:
        with socket.create_connection(("127.0.0.1", port), 60) as connection:
            connection.sendall(words)
            assert connection.recv(12) == b"HTTP/1.1 " + status
    with contextlib.ExitStack() as stack:
        silent = [stack.enter_context(socket.create_connection(("127.0.0.1", port), 60)) for _ in range(50)]
        assert fetch(port, "/health")[0] == 200
        assert silent[0].recv(1) == b""


def test_cluster_node_adds_its_state(start_server, port):
    server = start_server("--metrics-port", port, "--cluster-enabled", "yes")
    assert checked_metrics(port)["ketch_cluster_state"] == 0
    server.client("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
    wait_for(lambda: checked_metrics(port)["ketch_cluster_state"] == 1, "the cluster to come up")
    assert checked_metrics(port)["ketch_cluster_slots_ok"] == 16384


def test_each_path_has_its_type_and_forbids_the_browser_all_else(start_server, port):
    start_server("--metrics-port", port)
    types = {"/": "text/html", "/?a=b": "text/html", "/status.css": "text/css", "/status.js": "text/javascript",
             "/favicon.ico": "image/svg+xml", "/status.json?layout&x=": "application/json",
             "/metrics": "text/plain; version=0.0.4", "/health": "text/plain"}
    for path, media_type in types.items():
        for method in ("GET", "HEAD"):
            response, body = request(port, path, method)
            assert (response.status, bool(body)) == (200, method == "GET")
            assert response.headers["Content-Type"].startswith(media_type)
            assert response.headers["Content-Security-Policy"].startswith("default-src 'none';")
            assert response.headers["X-Content-Type-Options"] == "nosniff"
    assert [fetch(port, "/../status.js")[0], fetch(port, "/", "POST")[0]] == [404, 405]


def test_request_in_pieces_gets_one_answer_even_if_it_asks_to_keep_alive(start_server, port):
    start_server("--metrics-port", port)
    with socket.create_connection(("127.0.0.1", port), 60) as slow:
        slow.sendall(b"GET /status.json HTTP/1.1\r\nConnection: keep-alive\r\n\r")
        assert fetch(port, "/health")[0] == 200
        slow.sendall(b"\n")
        with slow.makefile("rb") as answer:
            head, body = answer.read().split(b"\r\n\r\n")
    assert b"Connection: close" in head and json.loads(body)["info"]["role"] == "master"


def test_port_is_off_until_it_is_set(server, port):
    assert server.client("CONFIG", "GET", "metrics-port") == [b"metrics-port", b"0"]
    server.client("CONFIG", "SET", "metrics-port", port)
    with pytest.raises(ReplyError, match="Cannot listen"):
        server.client("CONFIG", "SET", "metrics-port", server.port)
    assert fetch(port, "/health")[0] == 200
    server.client("CONFIG", "SET", "metrics-port", 0)
    with pytest.raises(ConnectionRefusedError):
        fetch(port, "/health")


def test_redis_exporter_scrapes_without_errors(start_server, port):
    def scrape():
        with contextlib.suppress(ConnectionRefusedError):
            return fetch(port, "/metrics")[1]

    server = start_server("--requirepass", "sesame", "--slowlog-log-slower-than", 0)
    server.client("AUTH", "sesame")
    give_work(server.client)
    errors = server.client.info("stats")["total_error_replies"]
    command = ["prometheus-redis-exporter", f"-redis.addr=127.0.0.1:{server.port}", "-redis.password=sesame",
               f"-web.listen-address=127.0.0.1:{port}", "-check-keys=b", "-export-client-list",
               "-include-system-metrics", "-include-config-metrics"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as exporter:
        try:
            found = samples(wait_for(scrape, "the exporter"))
        finally:
            exporter.terminate()
        assert "level=error" not in exporter.stderr.read()
    assert found["redis_up"] == 1 and found['redis_exporter_last_scrape_error{err=""}'] == 0
    assert found['redis_db_keys{db="db0"}'] == 2 and found['redis_commands_total{cmd="get"}'] == 2
    assert found["redis_slowlog_length"] > 0 and found["redis_config_maxclients"] > 0
    assert server.client.info("stats")["total_error_replies"] == errors
