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
