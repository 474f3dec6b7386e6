"""Scripts that run for too long, and functions on disk and in Redis."""

import pytest

from harness import ReplyError, wait_for

IMPATIENT = ("--busy-reply-threshold", 1)
AOF = ("--appendonly", "yes")
LIBRARY = "#!lua name=lib\nredis.register_function('run', function(keys, args) return loadstring(args[1])() end)"

ENDLESS = [
    "while true do end",
    "while true do pcall(function() while true do redis.call('PING') end end) end",
    "local function spin() while true do end end while true do xpcall(spin, spin) end",
    "while true do coroutine.resume(coroutine.create(function() while true do end end)) end",
    "coroutine.resume(coroutine.create(function() while true do end end)) redis.call('SET', 'late', 1)",
    "local function f(n) for i = 1, n > 0 and 9 or 0 do coroutine.wrap(f)(n - 1) end end f(50)",
    "load(math.random)",
]


def start_endless(server, *words):
    """Returns the connection that is stuck, once other clients get -BUSY."""
    stuck = server.connect()
    stuck.send(*words)
    wait_for(lambda: server.client.raw("PING").startswith(b"-BUSY"))
    return stuck


def test_kill_ends_a_script_whatever_it_catches(start_server):
    server = start_server(*IMPATIENT)
    for source in ENDLESS:
        with start_endless(server, "EVAL", source, 0) as stuck:
            assert server.client.raw("FUNCTION", "KILL").startswith(b"-BUSY")
            assert server.client("SCRIPT", "KILL") == b"OK"
            assert stuck.read_raw().startswith(b"-ERR Script killed by user"), source
        assert server.client("EVAL", "return redis.call('DBSIZE')", 0) == 0
    assert server.client.raw("SCRIPT", "KILL").startswith(b"-NOTBUSY")


def test_running_function_is_shown_and_killed(start_server):
    server = start_server(*IMPATIENT)
    server.client("FUNCTION", "LOAD", LIBRARY)
    with start_endless(server, "FCALL", "run", 0, ENDLESS[0]) as stuck:
        running = server.client("FUNCTION", "STATS")[1]
        assert running[:4] == [b"name", b"run", b"command", [b"FCALL", b"run", b"0", ENDLESS[0].encode()]]
        assert server.client.raw("SCRIPT", "KILL").startswith(b"-BUSY")
        assert server.client("FUNCTION", "KILL") == b"OK"
        assert stuck.read_raw().startswith(b"-ERR Script killed by user")


def test_script_outlives_its_client(start_server):
    server = start_server(*IMPATIENT)
    start_endless(server, "EVAL", ENDLESS[0], 0).close()
    assert server.client.raw("PING").startswith(b"-BUSY")
    assert server.client("SCRIPT", "KILL") == b"OK"
    wait_for(lambda: server.client.raw("PING") == b"+PONG\r\n")


def test_only_shutdown_nosave_ends_a_script_that_has_written_and_keeps_none_of_it(start_server):
    server = start_server(*IMPATIENT, *AOF)
    server.client("SET", "before", 1)
    with start_endless(server, "EVAL", "redis.call('SET', 'half', 1) while true do end", 0):
        with pytest.raises(ReplyError, match="UNKILLABLE"):
            server.client("SCRIPT", "KILL")
        with pytest.raises(ReplyError, match="BUSY"):
            server.client("SHUTDOWN")
        server.client.send("SHUTDOWN", "NOSAVE")
        assert server.process.wait(60) == 0
    server.start()
    assert server.client("KEYS", "*") == [b"before"]


def test_sigterm_ends_a_stuck_transaction_without_a_reply_and_keeps_none_of_it(start_server):
    server = start_server(*IMPATIENT, *AOF, "--save", "")
    server.client("SET", "before", 1)
    with server.connect() as stuck:
        stuck.pipeline([("MULTI",), ("SET", "half", 1), ("EVAL", ENDLESS[0], 0), ("EVAL", ENDLESS[0], 0)])
        stuck.send("EXEC")
        wait_for(lambda: server.client.raw("PING").startswith(b"-BUSY"))
        server.process.terminate()
        assert server.process.wait(60) == 0
        assert stuck.socket.recv(100) == b""
    server.start()
    assert server.client("KEYS", "*") == [b"before"]


def test_sigterm_waits_for_a_stuck_script_if_it_has_to_save(start_server):
    server = start_server(*IMPATIENT, "--save", "3600 1")
    server.client("SET", "before", 1)
    with start_endless(server, "EVAL", ENDLESS[0], 0):
        server.process.terminate()
        wait_for(lambda: "waits for its end" in server.log())
        server.client.send("SCRIPT", "KILL")
        assert server.process.wait(60) == 0
    server.start()
    assert server.client("KEYS", "*") == [b"before"]


@pytest.mark.parametrize("flags, command", [((), "SAVE"), (AOF, "PING"), (AOF, "BGREWRITEAOF")])
def test_functions_survive_a_restart(start_server, flags, command):
    server = start_server(*flags)
    server.client("FUNCTION", "LOAD", LIBRARY)
    server.client(command)
    fields = ("aof_rewrite_in_progress", "aof_rewrite_scheduled")
    wait_for(lambda: all(server.client.info("persistence")[field] == "0" for field in fields))
    server.kill()
    server.start()
    assert server.client("FCALL", "run", 0, "return 7") == 7


def test_function_dumps_go_to_redis_and_back(client, start_peer):
    redis = start_peer("redis8").client
    client("FUNCTION", "LOAD", LIBRARY + "\n--" + "compressible " * 20)
    redis("FUNCTION", "RESTORE", client("FUNCTION", "DUMP"))
    client("FUNCTION", "FLUSH")
    client("FUNCTION", "RESTORE", redis("FUNCTION", "DUMP"))
    assert client("FUNCTION", "LIST", "WITHCODE") == redis("FUNCTION", "LIST", "WITHCODE")
    assert client("FCALL", "run", 0, "return 7") == 7
