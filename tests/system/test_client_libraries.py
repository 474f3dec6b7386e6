"""redis-cli, hiredis and redis-py, unmodified, against the real binary."""

import ctypes
import ctypes.util
import os
import pty
import subprocess

import pytest
import redis

from harness import encode


def redis_cli(server, *words, stdin=None):
    command = ["redis-cli", "-p", str(server.port), *words]
    return subprocess.run(command, input=stdin, capture_output=True, check=True, timeout=60).stdout.decode()


def test_redis_cli(server):
    assert redis_cli(server, "HSET", "user", "name", "Ada") == "1\n"
    assert redis_cli(server, "-3", "--no-raw", "HGETALL", "user") == '1# "name" => "Ada"\n'
    mass_insertion = b"".join(encode("SET", f"key:{number}", number) for number in range(1000))
    assert "errors: 0, replies: 1000" in redis_cli(server, "--pipe", stdin=mass_insertion)
    assert len(set(redis_cli(server, "--scan", "--pattern", "key:*").split())) == 1000


@pytest.mark.parametrize("typed, hint", [
    (b"hset ", b"key field value [field value ...]"),
    (b"expire ", b"key seconds [NX|XX|GT|LT]"),
    (b"hencoding ", b"key"),
])
def test_interactive_redis_cli_shows_hints(server, typed, hint):
    terminal, device = pty.openpty()
    subprocess.run(["stty", "cols", "200"], stdin=device, check=True)
    environment = os.environ | {"TERM": "xterm", "REDISCLI_HISTFILE": os.devnull}
    command = ["timeout", "60", "redis-cli", "-p", str(server.port)]
    with subprocess.Popen(command, stdin=device, stdout=device, env=environment) as cli:
        os.close(device)

        def read_until(text):
            screen = b""
            while text not in screen:
                screen += os.read(terminal, 4096)

        try:
            read_until(b"> ")
            os.write(terminal, typed)
            read_until(b"m" + hint + b"\x1b[0m")
        finally:
            cli.terminate()
            os.close(terminal)


def test_redis_py(server):
    client = redis.Redis(port=server.port, db=1, client_name="app")
    assert client.set("lock", "me", nx=True, ex=100)
    assert client.ttl("lock") in range(1, 101)
    assert client.pipeline().incr("n").hset("h", mapping={"a": 1}).hgetall("h").execute() == [1, 1, {b"a": b"1"}]
    assert set(client.scan_iter()) == {b"lock", b"n", b"h"}
    assert client.info()["db1"]["keys"] == 3
    assert "app" in [each["name"] for each in client.client_list()]
    assert client.command()["get"]["arity"] == 2
    with pytest.raises(redis.ResponseError, match="WRONGTYPE"):
        client.get("h")


class HiredisReply(ctypes.Structure):
    # Since version 1.0 a double comes before the length.
    HAS_DOUBLE = not ctypes.util.find_library("hiredis").startswith("libhiredis.so.0")
    _fields_ = [("type", ctypes.c_int), ("integer", ctypes.c_longlong), *[("double", ctypes.c_double)] * HAS_DOUBLE,
                ("length", ctypes.c_size_t), ("text", ctypes.c_void_p)]


def test_hiredis(server):
    hiredis = ctypes.CDLL(ctypes.util.find_library("hiredis"))
    hiredis.redisConnect.restype = ctypes.c_void_p
    context = ctypes.c_void_p(hiredis.redisConnect(b"127.0.0.1", server.port))
    value = bytes(range(256))
    hiredis.redisAppendCommand(context, b"SET blob %b", value, ctypes.c_size_t(len(value)))
    for command in (b"GET blob", b"STRLEN blob", b"INCR blob"):
        hiredis.redisAppendCommand(context, command)

    def next_reply():
        reply = ctypes.POINTER(HiredisReply)()
        assert hiredis.redisGetReply(context, ctypes.byref(reply)) == 0
        result = reply[0].integer or ctypes.string_at(reply[0].text, reply[0].length)
        hiredis.freeReplyObject(reply)
        return result

    assert [next_reply() for _ in range(4)] == [b"OK", value, 256, b"ERR value is not an integer or out of range"]
    hiredis.redisFree(context)
