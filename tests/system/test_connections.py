"""What the server does with real sockets."""

import socket
import struct

import pytest

from harness import encode, wait_for


def test_protocol_error_closes_that_connection_alone(server):
    other = server.connect()
    other.socket.sendall(b"PING\r\n*1\r\n$x\r\n")
    assert other.input.read() == b"+PONG\r\n-ERR Protocol error: invalid bulk length\r\n"
    assert server.client("PING") == b"PONG"


def test_announced_lengths_take_no_memory(server):
    before = int(server.client.info("memory")["used_memory"])
    others = [server.connect() for _ in range(20)]
    for other in others:
        other.socket.sendall(b"*2000000000\r\n$500000000\r\nabc")
    wait_for(lambda: server.client("CLIENT", "LIST").count(b" qbuf=28 ") == len(others))
    assert int(server.client.info("memory")["used_memory"]) - before < 1_000_000


def test_large_value_arrives_whole_in_both_directions(client):
    value = bytes(range(256)) * 80_000
    client("SET", "big", value)
    assert client("GET", "big") == value


def test_whole_pipeline_may_be_sent_before_any_reply_is_read(client):
    client("SET", "k", "v" * 500)
    client.socket.sendall(encode("GET", "k") * 30_000)
    client.socket.shutdown(socket.SHUT_WR)
    assert client.input.read() == (b"$500\r\n" + b"v" * 500 + b"\r\n") * 30_000


def test_client_that_leaves_with_replies_unread_is_forgotten(server):
    server.client("SET", "k", "v" * 1_000_000)
    with server.connect() as other:
        other.socket.sendall(encode("GET", "k") * 30)
        other.read()
    wait_for(lambda: server.client.info("clients")["connected_clients"] == "1")


def test_blocked_client_goes_on_with_its_pipeline(server):
    waiter = server.connect()
    waiter.socket.sendall(b"BLPOP jobs 0\r\nBLPOP nothing 0.01\r\nPING\r\n")
    wait_for(lambda: server.client.info("clients")["blocked_clients"] == "1")
    server.client("RPUSH", "jobs", "job")
    assert [waiter.read() for _ in range(3)] == [[b"jobs", b"job"], None, b"PONG"]


def test_woken_client_goes_on_after_a_script_that_served_others(server):
    server.client("CONFIG", "SET", "busy-reply-threshold", 1)
    waiter = server.connect()
    waiter.socket.sendall(b"BLPOP jobs 0\r\nPING\r\n")
    wait_for(lambda: server.client.info("clients")["blocked_clients"] == "1")
    slow = "local start = os.clock() while os.clock() - start < 0.02 do end"
    server.client.pipeline([("RPUSH", "jobs", "job"), ("EVAL", slow, 0)])
    assert [waiter.read(), waiter.read()] == [[b"jobs", b"job"], b"PONG"]


def test_waiter_that_has_left_takes_no_element(server):
    for _ in range(50):
        with server.connect() as waiter:
            waiter.socket.sendall(b"PING\r\nBLPOP jobs 0\r\n")
            waiter.read()
        server.client("RPUSH", "jobs", "job")
        assert server.client("LPOP", "jobs") == b"job"


def test_keys_expire_without_being_asked_for(client):
    client.pipeline([("SET", number, "v", "EX", 1000) for number in range(5000)])
    client.pipeline([("SET", f"brief:{number}", "v", "PX", 20) for number in range(100)])
    wait_for(lambda: client.info("stats")["expired_keys"] == "100")
    assert client("DBSIZE") == 5000


@pytest.mark.parametrize("reset", [False, True])
def test_postponed_commands_run_although_their_client_has_hung_up(server, reset):
    server.client("CLIENT", "PAUSE", 100_000, "WRITE")
    sender = server.connect()
    sender.socket.sendall(b"PING\r\nINCR n\r\nINCR n\r\nBLPOP jobs 0\r\nINCR n\r\n")
    assert sender.read() == b"PONG"
    if reset:
        sender.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        sender.close()
    else:
        sender.socket.shutdown(socket.SHUT_WR)
    for _ in range(2):  # The server has seen the end by the turn after.
        assert server.client("GET", "n") is None
    server.client("CLIENT", "UNPAUSE")
    wait_for(lambda: server.client.info("clients")["connected_clients"] == "1")
    assert server.client("GET", "n") == b"2"
    assert reset or sender.input.read() == b":1\r\n:2\r\n"


def test_clients_are_described_as_by_redis(server, start_peer):
    # The other fields are addresses, times and sizes of buffers.
    compared = "flags db sub multi watch argv-mem multi-mem cmd redir resp tot-net-in tot-net-out tot-cmds".split()
    states = ["PING", "WATCH w; MULTI; SET a 1; GET bb", "WATCH k; SET k 1", "CLIENT TRACKING ON BCAST PREFIX p",
              "SELECT 2; MULTI; PING; EXEC; EVAL redis.call('ping') 0; GET", "SUBSCRIBE a", "CLIENT NO-EVICT ON"]

    def observe(each):
        clients = [each.connect() for _ in states]
        for client, state in zip(clients, states):
            client.pipeline([command.split() for command in state.split(";")])
        clients.append(each.connect())
        clients[-1].socket.sendall(encode("BLPOP", "list", 0))
        wait_for(lambda: each.client.info("clients")["blocked_clients"] == "1")
        lines = [dict(field.split("=") for field in line.split())
                 for line in each.client("CLIENT", "LIST").decode().splitlines()]
        by_port = {int(line["addr"].split(":")[1]): line for line in lines}
        described = [by_port[client.socket.getsockname()[1]] for client in clients]
        return [name for name in lines[0] if name != "capa"], [[line[name] for name in compared] for line in described]

    assert observe(server) == observe(start_peer("redis88"))


@pytest.mark.parametrize("peer, dialogue", [
    ("redis88", """HOTKEYS GET; HOTKEYS STOP; HOTKEYS RESET; HOTKEYS START; HOTKEYS START METRICS 3
        HOTKEYS START METRICS 2 CPU; HOTKEYS START METRICS 2 NET net; HOTKEYS START METRICS 1 X
        HOTKEYS START METRICS 1 CPU COUNT 65; HOTKEYS START METRICS 1 CPU DURATION 0; HOTKEYS START METRICS 1 CPU X
        HOTKEYS START METRICS 1 CPU SAMPLE 0; HOTKEYS START METRICS 1 CPU SLOTS 1 1; HOTKEYS START METRICS 2 X CPU
        HOTKEYS START METRICS 1 CPU; HOTKEYS RESET; HOTKEYS STOP; HOTKEYS STOP; INFO hotkeys
        CLIENT LIST ID x; CLIENT LIST ID 0; CLIENT LIST TYPE; CLIENT KILL ID x; CLIENT KILL ID 0; CLIENT KILL MAXAGE 0
        CONFIG SET cluster-slot-stats-enabled cpu; CONFIG GET cluster-slot-stats-enabled; READONLY"""),
    ("valkey91", """COMMANDLOG GET -2 slow; COMMANDLOG GET 1 x; CONFIG SET commandlog-reply-larger-than 10; ECHO 1234
        ECHO 12345; COMMANDLOG LEN large-reply; COMMANDLOG RESET large-reply; COMMANDLOG LEN large-reply
        CLIENT LIST IDLE 0; CLIENT LIST DB 16; CLIENT LIST NOT-DB x; CLIENT LIST CAPA x; CLIENT LIST NOT-FLAGS Z
        CLIENT LIST NOT-ID 0; CLIENT LIST NOT-USER x; CLIENT LIST FLAGS E; CLIENT KILL ID 998 999 NAME x
        CLIENT CAPA x redirect; READONLY; CLIENT IMPORT-SOURCE ON; CONFIG SET import-mode yes; CLIENT IMPORT-SOURCE x
        CLIENT IMPORT-SOURCE ON; SET k 1 PXAT 1; INCR k; PTTL k; CLIENT IMPORT-SOURCE OFF; GET k; DBSIZE
        CLUSTERSCAN 0; CLUSTER FLUSHSLOT 1"""),
], ids=["redis", "valkey"])
def test_commands_for_connections_and_statistics_answer_as_the_peers(client, start_peer, peer, dialogue):
    other = start_peer(peer).client
    for command in dialogue.replace("\n", ";").split(";"):
        assert client.raw(*command.split()) == other.raw(*command.split()), command
