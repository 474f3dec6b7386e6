"""What one client can take from the others. Past a limit it is refused, and the server's memory stays bounded."""

import contextlib
import os
import resource
import socket
import threading
from pathlib import Path

import pytest

from harness import ReplyError, encode, ketch_binary, wait_for

MEBIBYTE = 1 << 20
SANITIZED = b"__asan_init" in ketch_binary().read_bytes()


@pytest.fixture
def start_capped(start_server):
    """Starts a server that dies if it takes 256 MiB more than it began with. ASan's own memory allows no such cap."""
    def start(*flags):
        server = start_server(*flags)
        if not SANITIZED:
            pages = int(Path(f"/proc/{server.process.pid}/statm").read_text().split()[0])
            cap = pages * resource.getpagesize() + 256 * MEBIBYTE
            resource.prlimit(server.process.pid, resource.RLIMIT_AS, (cap, cap))
        return server

    return start


def is_cut_off(client, chunk, total=1024 * MEBIBYTE):
    """Sends without reading, and says whether the server closed the connection before it had all."""
    try:
        for _ in range(total // len(chunk)):
            client.socket.sendall(chunk)
    except ConnectionError:
        return True
    return False


def statistic(server, name):
    return int(server.client.info()[name])


def test_maxclients(start_capped):
    server = start_capped("--maxclients", 3)
    wait_for(lambda: statistic(server, "connected_clients") == 1)
    others = [server.connect() for _ in range(2)]
    assert [other("PING") for other in others] == [b"PONG"] * 2
    for _ in range(200):
        with server.connect() as extra:
            assert extra.input.read() == b"-ERR max number of clients reached\r\n"
    others[0].close()
    wait_for(lambda: statistic(server, "connected_clients") == 2)
    assert server.connect()("PING") == b"PONG"


def test_timeout(start_capped):
    server = start_capped("--timeout", 1)
    assert server.client.input.read() == b""
    assert server.connect()("PING") == b"PONG"


def test_keepalive_timer_runs_on_new_connections(server):
    def timer_of(client):
        ends = f"0100007F:{server.port:04X} 0100007F:{client.socket.getsockname()[1]:04X}"
        row = next(row for row in Path("/proc/net/tcp").read_text().splitlines() if ends in row)
        return row.split()[5].split(":")[0]

    server.client("CONFIG", "SET", "tcp-keepalive", 0)
    without = server.connect()
    without("PING")
    wait_for(lambda: (timer_of(server.client), timer_of(without)) == ("02", "00"), "the keepalive timer")


def test_proto_max_bulk_len(start_capped):
    server = start_capped("--proto-max-bulk-len", "1mb")
    other = server.connect()
    other.socket.sendall(b"*2\r\n$4\r\nECHO\r\n$1048577\r\n")
    assert other.input.read() == b"-ERR Protocol error: invalid bulk length\r\n"
    with pytest.raises(ReplyError, match="proto-max-bulk-len"):
        server.client("SETRANGE", "k", 500 * MEBIBYTE, "x")


@pytest.mark.parametrize("opening, chunk", [
    (b"*2000000000\r\n", b"$1\r\nx\r\n"),
    (b"BLPOP nothing 0\r\n", b"PING\r\n"),
    (b"MULTI\r\n", b"PING\r\n"),
], ids=["one request", "behind a blocked command", "in a transaction"])
def test_query_buffer_limit(start_capped, opening, chunk):
    server = start_capped("--client-query-buffer-limit", "4mb")
    other = server.connect()
    other.socket.sendall(opening)
    assert is_cut_off(other, chunk * 10_000)
    assert statistic(server, "client_query_buffer_limit_disconnections") == 1


@pytest.mark.parametrize("request_", [encode("GET", "k") * 1000, encode("MGET", *["k"] * 1000)], ids=["many", "one"])
@pytest.mark.parametrize("flags, counter", [
    (["--client-output-buffer-limit", "normal 16mb 0 0"], "client_output_buffer_limit_disconnections"),
    (["--maxmemory-clients", "16mb"], "evicted_clients"),
], ids=["own limit", "shared limit"])
def test_replies_that_are_not_read(start_capped, flags, counter, request_):
    server = start_capped(*flags)
    server.client("SET", "k", "v" * MEBIBYTE)
    other = server.connect()
    other.socket.sendall(request_)
    wait_for(lambda: statistic(server, counter) == 1)
    assert statistic(server, "connected_clients") == 1


def test_soft_output_limit_passes_with_time_alone(start_capped):
    server = start_capped("--client-output-buffer-limit", "pubsub 0 1mb 1")
    subscriber = server.connect()
    subscriber("SUBSCRIBE", "news")
    assert server.client("PUBLISH", "news", "x" * 24 * MEBIBYTE) == 1
    wait_for(lambda: statistic(server, "client_output_buffer_limit_disconnections") == 1)


def test_maxmemory_clients_bounds_many_that_are_each_small(start_capped):
    server = start_capped("--maxmemory-clients", "32mb")
    others = [server.connect() for _ in range(100)]
    for other in others:
        with contextlib.suppress(ConnectionError):
            other.socket.sendall(b"*2\r\n$4\r\nECHO\r\n$9000000\r\n" + b"x" * 4 * MEBIBYTE)
    wait_for(lambda: statistic(server, "evicted_clients") >= 92)
    assert statistic(server, "connected_clients") > 1


@pytest.mark.parametrize("chunk", [b"*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$500000000\r\n", b"*1000000\r\n", b"x", b"PING\r\n"],
                         ids=["long word", "many words", "long line", "unread replies"])
def test_limits_before_auth(start_capped, chunk):
    server = start_capped("--requirepass", "sesame")
    assert is_cut_off(server.connect(), chunk * 10_000)
    assert server.client("AUTH", "sesame") == b"OK"


def test_running_out_of_descriptors_neither_crashes_nor_spins(server):
    pid = server.process.pid
    soft, hard = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (len(os.listdir(f"/proc/{pid}/fd")) + 5, hard))
    others = [server.connect() for _ in range(20)]
    wait_for(lambda: "Cannot accept connections" in server.log())

    def loop_time():
        return float(server.client.info("cpu")["used_cpu_sys_main_thread"])

    resource.prlimit(pid, resource.RLIMIT_NOFILE, (len(os.listdir(f"/proc/{pid}/fd")), hard))
    before = loop_time()
    assert server.client("BLPOP", "nothing", 1) is None
    assert loop_time() - before < 0.1

    for other in others[:-1]:
        other.close()
    assert others[-1]("PING") == b"PONG"
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (soft, hard))


def test_maxclients_is_fitted_to_the_descriptor_limit(server):
    resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE, (500, 1000))
    with pytest.raises(ReplyError, match="try with 968"):
        server.client("CONFIG", "SET", "maxclients", 969)
    server.client("CONFIG", "SET", "maxclients", 968)
    assert resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE) == (1000, 1000)


def test_endless_pipeline_does_not_starve_others(server):
    hog = server.connect()
    hog.send("CLIENT", "REPLY", "OFF")
    thread = threading.Thread(target=is_cut_off, args=(hog, encode("INCR", "n") * 10_000, 1 << 60))
    thread.start()
    try:
        wait_for(lambda: server.client("GET", "n"))
        # How many of the hog's commands ran while another client made one round trip.
        steps = [-int(server.client("GET", "n")) + int(server.client("GET", "n")) for _ in range(9)]
    finally:
        server.client("CLIENT", "KILL", "TYPE", "NORMAL")
        thread.join()
    assert sum(steps) > 0 and sorted(steps)[len(steps) // 2] < 50_000


def test_ten_thousand_connections_are_served_and_cheap_when_idle(start_server):
    count = 10_000
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard < count + 200:
        pytest.skip("the limit on open files is too low")
    server = start_server("--maxclients", count + 2, "--tcp-backlog", 4096)
    before = statistic(server, "used_memory"), server.memory()
    with contextlib.ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))
        sockets = [stack.enter_context(socket.create_connection(("127.0.0.1", server.port), 60)) for _ in range(count)]
        for each in sockets:
            each.sendall(encode("INCR", "n"))
        assert {int(each.recv(20)[1:]) for each in sockets} == set(range(1, count + 1))
        assert statistic(server, "connected_clients") == count + 1
        assert 0 < statistic(server, "used_memory") - before[0] < 4096 * count
        assert SANITIZED or server.memory() - before[1] < 4096 * count


def test_http_request_runs_nothing(server):
    browser = server.connect()
    browser.socket.sendall(b"POST / HTTP/1.1\r\nHost: localhost\r\n\r\nSET k v\r\n")
    assert browser.input.read() == b""
    wait_for(lambda: "speaks HTTP" in server.log())
    assert server.client("DBSIZE") == 0
