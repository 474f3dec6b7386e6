"""SAVE, BGSAVE, save points and AOF rewrites of a real process."""

import pytest

from harness import ReplyError, wait_for

AOF = ("--appendonly", "yes")


def fill(client, count=2000):
    client.pipeline([("SET", f"key:{number}", number) for number in range(count)])


def restart(server):
    server.kill()
    server.start()
    return server.client


def persistence(client, field):
    return client.info("persistence")[field]


def wait_until_idle(client):
    fields = ("rdb_bgsave_in_progress", "aof_rewrite_in_progress", "aof_rewrite_scheduled")
    wait_for(lambda: all(client.info("persistence")[field] == "0" for field in fields))


def test_bgsave_holds_the_data_of_its_first_instant(server):
    fill(server.client)
    before = server.client.contents()
    replies = server.client.pipeline([("BGSAVE",), ("SET", "key:1", "later"), ("FLUSHALL",), ("SET", "new", 1)])
    assert replies[0] == b"Background saving started"
    wait_until_idle(server.client)
    assert persistence(server.client, "rdb_changes_since_last_save") != "0"
    assert restart(server).contents() == before


def test_save_point_saves_by_itself(start_server):
    server = start_server("--save", "1 2")
    fill(server.client, 2)
    wait_for(lambda: persistence(server.client, "rdb_changes_since_last_save") == "0")
    assert restart(server)("DBSIZE") == 2


@pytest.mark.parametrize("points, words, saved", [("3600 1", (), 1), ("3600 1", ("NOSAVE",), 0),
                                                  ("", (), 0), ("", ("SAVE",), 1)])
def test_shutdown_saves_when_it_should(start_server, points, words, saved):
    server = start_server("--save", points)
    fill(server.client, 1)
    server.client.send("SHUTDOWN", *words)
    assert server.process.wait(60) == 0
    server.start()
    assert server.client("DBSIZE") == saved


def test_failed_save_stops_writes_and_shutdown_until_one_succeeds(start_server):
    server = start_server("--save", "3600 1")
    client = server.client
    obstacle = server.folder / "dump.rdb.temp"
    obstacle.mkdir()
    client("BGSAVE")
    wait_for(lambda: persistence(client, "rdb_last_bgsave_status") == "err")
    with pytest.raises(ReplyError, match="^MISCONF"):
        client("SET", "key", 1)
    with pytest.raises(ReplyError, match="Errors trying to SHUTDOWN"):
        client("SHUTDOWN")
    obstacle.rmdir()
    client("SAVE")
    client("SET", "key", 1)


def test_rewrite_shrinks_the_log_and_keeps_the_writes_made_meanwhile(start_server):
    server = start_server(*AOF)
    server.client.pipeline([("INCR", "count")] * 3000)
    size = int(persistence(server.client, "aof_current_size"))
    server.client.pipeline([("BGREWRITEAOF",)] + [("INCR", "count")] * 10)
    wait_until_idle(server.client)
    assert int(persistence(server.client, "aof_current_size")) < size / 10
    wait_for(lambda: len(list(server.folder.glob("appendonlydir/*.aof"))) == 1)
    assert restart(server)("GET", "count") == b"3010"


def test_log_rewrites_itself_once_it_has_grown(start_server):
    server = start_server(*AOF, "--auto-aof-rewrite-min-size", "10kb")
    fill(server.client)
    wait_for(lambda: persistence(server.client, "aof_rewrites") != "0")
    assert restart(server)("DBSIZE") == 2000


def test_aof_can_be_switched_on_and_off_at_run_time(start_server, tmp_path):
    server = start_server(folder=tmp_path)
    for value in ("yes", "no", "yes"):
        server.client.pipeline([("INCR", "count"), ("CONFIG", "SET", "appendonly", value), ("INCR", "count")])
        wait_until_idle(server.client)
    server.kill()
    assert start_server(*AOF, folder=tmp_path).client("GET", "count") == b"6"


def test_starting_with_the_aof_beside_a_dump_keeps_the_data(start_server, tmp_path):
    server = start_server(folder=tmp_path)
    fill(server.client)
    server.client("SAVE")
    server.kill()
    server = start_server(*AOF, folder=tmp_path)
    (tmp_path / "dump.rdb").unlink()
    assert restart(server)("DBSIZE") == 2000


def test_debug_is_refused_unless_enabled(client):
    with pytest.raises(ReplyError, match="enable-debug-command"):
        client("DEBUG", "RELOAD")


@pytest.mark.parametrize("subcommand", ["RELOAD", "LOADAOF"])
def test_debug_reloads_the_same_data(start_server, subcommand):
    client = start_server(*AOF, "--enable-debug-command", "local").client
    fill(client)
    digest = client("DEBUG", "DIGEST")
    assert client.pipeline([("DEBUG", subcommand), ("DEBUG", "DIGEST")]) == [b"OK", digest]
    client("PEXPIRE", "key:1", 100000)
    assert client("DEBUG", "DIGEST") != digest


def test_shared_folder_gets_a_warning_and_no_lock_file(start_server, tmp_path):
    servers = [start_server("--save", "3600 1", "--dbfilename", name, folder=tmp_path) for name in "aab"]
    assert ["Another server saves" in server.log() for server in servers] == [False, True, False]
    assert not list(tmp_path.iterdir())


def test_log_has_the_lines_that_harnesses_wait_for(server):
    fill(server.client)
    server.client("BGSAVE")
    wait_for(lambda: "Background saving terminated with success" in server.log())
    restart(server)
    assert "DB loaded from disk" in server.log()


def test_running_save_follows_a_change_of_dir(start_server, tmp_path):
    server = start_server("--enable-protected-configs", "yes")
    fill(server.client, 20_000)
    server.client.pipeline([("BGSAVE",), ("CONFIG", "SET", "dir", tmp_path)])
    assert server.client("CONFIG", "GET", "dir")[1].decode() == str(tmp_path)
    wait_for((tmp_path / "dump.rdb").exists)
    assert not list(server.folder.iterdir())
    assert start_server(folder=tmp_path).client("DBSIZE") == 20_000


def test_aof_follows_a_change_of_dir_and_leaves_a_whole_one_behind(start_server, tmp_path):
    server = start_server(*AOF, "--enable-protected-configs", "yes")
    server.client.pipeline([("SET", "before", 1), ("BGREWRITEAOF",), ("CONFIG", "SET", "dir", tmp_path),
                            ("SET", "after", 1)])
    server.kill()
    assert start_server(*AOF, folder=tmp_path).client("MGET", "before", "after") == [b"1", b"1"]
    assert restart(server)("MGET", "before", "after") == [b"1", None]


def test_refused_change_of_dir_leaves_the_aof_where_it_was(start_server):
    server, other = start_server(*AOF, "--enable-protected-configs", "yes"), start_server(*AOF)
    for folder, reason in [(other.folder, "has an AOF already"), (other.folder / "missing", "No such file")]:
        with pytest.raises(ReplyError, match=reason):
            server.client("CONFIG", "SET", "dir", folder)
    replies = server.client.pipeline([("MULTI",), ("SET", "key", 1), ("CONFIG", "SET", "dir", other.folder), ("EXEC",)])
    assert "middle of a transaction" in str(replies[-1][1])
    assert restart(server)("GET", "key") == b"1"
