"""What starts Redis or Valkey starts Ketch, and what Ketch rewrites starts them."""

import grp
import os
import re
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from harness import Client, ReplyError, free_port, ketch_binary, wait_for

PEERS = ["redis88", "valkey91"]


def settings_of(client):
    words = client("CONFIG", "GET", "*")
    return dict(zip(words[::2], words[1::2]))


@pytest.mark.parametrize("peer", PEERS)
def test_file_with_every_setting_of_the_peer_starts_ketch(start_server, start_peer, tmp_path, peer):
    config = tmp_path / "server.conf"
    config.touch()
    with start_peer(peer, "--enable-debug-command", "yes", config=config, folder=tmp_path) as theirs:
        theirs.client("DEBUG", "CONFIG-REWRITE-FORCE-ALL")
        expected = settings_of(theirs.client)
    ours = settings_of(start_server(config=config, folder=tmp_path).client)
    del expected[b"port"]
    assert {name: ours.get(name) for name in expected} == expected


@pytest.mark.parametrize("peer", PEERS)
def test_rewritten_file_starts_the_peer_with_the_same_settings(start_server, start_peer, tmp_path, peer):
    config = tmp_path / "server.conf"
    config.touch()
    with start_peer(peer, "--enable-debug-command", "yes", config=config, folder=tmp_path) as theirs:
        theirs.client("CONFIG", "SET", "tls-protocols", "TLSv1.2 TLSv1.3", "proc-title-template", "{title} 'x'",
                      "save", "", "shutdown-on-sigint", "nosave now", "oom-score-adj-values", "1 2 3",
                      "latency-tracking-info-percentiles", "", "ignore-warnings", "A B", "masterauth", "a \"b")
        theirs.client("DEBUG", "CONFIG-REWRITE-FORCE-ALL")
        expected = settings_of(theirs.client)
    with start_server(config=config, folder=tmp_path) as ours:
        ours.client("CONFIG", "REWRITE")
    again = settings_of(start_peer(peer, config=config, folder=tmp_path).client)
    assert again | {b"port": b""} == expected | {b"port": b""}


def test_rewrite_keeps_the_lines_that_state_no_value(start_server, tmp_path):
    config = tmp_path / "ketch.conf"
    lines = 'rename-command KEYS ""\nrename-command FLUSHALL wipe\nloadmodule /opt/rejson.so\nsearch-timeout 9\n'
    config.write_text(lines)
    server = start_server(config=config)
    assert re.search("no effect.*loadmodule, search-timeout", server.log())
    assert server.client("CONFIG", "GET", "rename-command") == [b"rename-command", b""]
    server.client("CONFIG", "REWRITE")
    assert config.read_text().startswith(lines)


def test_relative_include_follows_dir(start_server, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/more.conf").write_text("maxmemory 7mb\nsave 1 1\nsave\n")
    config = tmp_path / "ketch.conf"
    config.write_text(f"dir {tmp_path}/data\ninclude more.conf\n")
    settings = settings_of(start_server(config=config).client)
    assert (settings[b"maxmemory"], settings[b"save"]) == (b"7340032", b"")


def test_second_dir_starts_from_the_first_unless_the_data_is_elsewhere(start_server, run_server, tmp_path, monkeypatch):
    def chosen(*flags):
        with start_server(*flags) as server:
            return Path(settings_of(server.client)[b"dir"].decode())

    for name in ("data", "other"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path)
    assert chosen("--dir", "data", "--dir", "./") == tmp_path / "data"
    assert chosen("--dir", "data", "--dir", "other") == tmp_path / "other"
    (tmp_path / "appendonlydir").mkdir()
    assert chosen("--dir", "data", "--dir", "./") == tmp_path
    (tmp_path / "data/appendonlydir").mkdir()
    assert "both have data" in run_server("--port", 0, "--dir", "data", "--dir", "./").stderr


def test_config_set_dir_takes_the_nodes_file_along_and_spares_what_is_there(start_server, tmp_path):
    flags = ("--cluster-enabled", "yes", "--appendonly", "yes", "--enable-protected-configs", "yes")
    taken, free = tmp_path / "taken", tmp_path / "free"
    for folder in (taken, free):
        folder.mkdir()
    start_server(*flags, folder=taken).terminate()
    server = start_server(*flags)
    identity = server.client("CLUSTER", "MYID")
    with pytest.raises(ReplyError, match="has an AOF already"):
        server.client("CONFIG", "SET", "dir", str(taken))
    shutil.rmtree(taken / "appendonlydir")
    with pytest.raises(ReplyError, match="another node"):
        server.client("CONFIG", "SET", "dir", str(taken))
    server.client("CONFIG", "SET", "dir", str(free))
    server.terminate()
    assert start_server(*flags, folder=free).client("CLUSTER", "MYID") == identity


@pytest.mark.parametrize("primary_name, replica_name", [("ketch", "redis88"), ("valkey91", "ketch")])
def test_renamed_command_reaches_a_replica_with_the_same_lines(start_server, start_peer, primary_name, replica_name):
    def start(name, *flags):
        flags += ("--rename-command", "FLUSHDB", "wipe", "--repl-diskless-sync-delay", 0)
        return start_server(*flags) if name == "ketch" else start_peer(name, *flags)

    primary = start(primary_name)
    replica = start(replica_name, "--replicaof", "127.0.0.1", primary.port)
    wait_for(lambda: replica.client.info()["master_link_status"] == "up")
    primary.client.pipeline([("SET", "a", 1), ("wipe",), ("SET", "b", 1), ("WAIT", 1, 0)])
    assert replica.client("KEYS", "*") == [b"b"]


def test_last_dash_reads_standard_input_between_the_file_and_the_flags(tmp_path):
    config, port, log = tmp_path / "ketch.conf", free_port(), tmp_path / "log"
    config.write_text(f"bind 127.0.0.1\nport {port}\nlogfile {log}\nhz 1\ntimeout 100\nmaxclients 11\n")
    (tmp_path / "input").write_text("timeout 200\nmaxclients 22\n")
    with open(tmp_path / "input") as lines:
        process = subprocess.Popen([ketch_binary(), config, "--maxclients", "33", "-"], stdin=lines, cwd=tmp_path)
    try:
        wait_for(lambda: log.exists() and "Ready to accept" in log.read_text())
        with Client(port) as client:
            settings = settings_of(client)
        assert [settings[name] for name in (b"hz", b"timeout", b"maxclients")] == [b"1", b"200", b"33"]
    finally:
        process.terminate()
        process.wait()


def test_oom_score_follows_the_role(start_server):
    inherited = int(Path("/proc/self/oom_score_adj").read_text())
    server = start_server("--oom-score-adj", "yes", "--oom-score-adj-values", 10, 30, 50)

    def score():
        return int(Path(f"/proc/{server.process.pid}/oom_score_adj").read_text())

    assert score() == min(inherited + 10, 1000)
    server.client("REPLICAOF", "127.0.0.1", free_port())
    wait_for(lambda: score() == min(inherited + 30, 1000))
    server.client("CONFIG", "SET", "oom-score-adj", "absolute", "oom-score-adj-values", "0 1000 0")
    assert score() == 1000


def test_locale_must_exist(either_server):
    client = either_server.client
    client("RPUSH", "list", "b", "a", "B")
    for name in ("C", "POSIX", "C.UTF-8"):
        client("CONFIG", "SET", "locale-collate", name)
        assert client("SORT", "list", "ALPHA") == [b"B", b"a", b"b"]
    with pytest.raises(ReplyError, match="Invalid locale name"):
        client("CONFIG", "SET", "locale-collate", "nowhere")


def test_log_has_the_lines_that_harnesses_wait_for_and_the_role(start_server, tmp_path):
    group = grp.getgrgid(os.getgid())
    server = start_server("--unixsocket", tmp_path / "s", "--unixsocketgroup", group.gr_name)
    assert (tmp_path / "s").stat().st_gid == group.gr_gid
    server.client("REPLICAOF", "127.0.0.1", free_port())
    server.client("REPLICAOF", "NO", "ONE")
    server.terminate()
    for line in ("M .* Server initialized", "M .* Ready to accept connections tcp", "M .* connections unix",
                 "S .* now a replica", "M .* now a primary", "M .* ready to exit, bye bye"):
        assert re.search(rf"^\d+:{line}", server.log(), re.MULTILINE), line


@pytest.mark.parametrize("mode", ["--ldb", "--ldb-sync-mode"])
@pytest.mark.parametrize("peer", PEERS)
def test_debugger_of_the_cli_runs_nothing(server, peer_path, tmp_path, mode, peer):
    script = tmp_path / "script.lua"
    script.write_text("return redis.call('SET', 'k', 'v')")
    result = subprocess.run([peer_path(f"{peer}-cli"), "-p", str(server.port), mode, "--eval", script],
                            input="continue\nrestart\ncontinue\n", capture_output=True, text=True, timeout=30)
    assert "has not run" in result.stdout
    assert server.client("DBSIZE") == 0


@pytest.mark.parametrize("protocol", [2, 3])
def test_debug_protocol_answers_as_redis_does(start_server, start_peer, protocol):
    def samples(server):
        kinds = "string integer double bignum null array set map attrib push verbatim true false other".split()
        requests = "".join(f"DEBUG PROTOCOL {kind}\r\n" for kind in kinds)
        with socket.create_connection(("127.0.0.1", server.port)) as connection:
            connection.sendall(f"HELLO {protocol}\r\nPING\r\n{requests}QUIT\r\n".encode())
            return connection.makefile("rb").read().partition(b"+PONG")[2]

    flags = ("--enable-debug-command", "yes")
    assert samples(start_server(*flags)) == samples(start_peer("redis88", *flags)) != b""
