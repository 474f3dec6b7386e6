"""Files that a release has written must open whole for good, so nothing under released/ may ever be changed.

Each line of a .jsonl file there is a command and what that release answered. Bytes are given as Latin-1.
"""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import ketch_binary

RELEASES = sorted(path for path in Path(__file__).with_name("released").iterdir() if path.is_dir())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def plain(reply):
    if isinstance(reply, list):
        return [plain(element) for element in reply]
    return reply.decode("latin-1") if isinstance(reply, bytes) else reply


def expect_answers(client, path):
    for command, answer in map(json.loads, path.read_text().splitlines()):
        assert plain(client(*[str(word).encode("latin-1") for word in command])) == answer, command


def expect_sound(path):
    subprocess.run([ketch_binary().with_name("ketch-check"), path], check=True, timeout=60)


@each_release
@pytest.mark.parametrize("name", ["rdb10", "rdb12"])
def test_snapshot(start_server, tmp_path, release, name):
    folder = shutil.copytree(release / name, tmp_path / name)
    expect_sound(folder / "dump.rdb")
    expect_answers(start_server(folder=folder).client, release / f"{name}.jsonl")


@each_release
def test_aof_with_its_place_in_a_stream_and_history_in_its_manifest(start_server, tmp_path, release):
    folder = shutil.copytree(release / "aof", tmp_path / "aof")
    expect_sound(folder)
    increment = next(folder.glob("appendonlydir/*.incr.aof")).read_bytes()
    stream_id, offset = increment.rpartition(b"\r\n#R ")[2].split()[:2]

    server = start_server("--appendonly", "yes", folder=folder)
    assert b"master_replid2:%b\r\n" % stream_id in server.client("INFO", "replication")
    assert b"master_repl_offset:%b\r\n" % offset in server.client("INFO", "replication")
    expect_answers(server.client, release / "aof.jsonl")

    server.client("SET", "later", "value")
    server.kill()
    server.start()
    assert server.client("DEL", "later") == 1
    expect_answers(server.client, release / "aof.jsonl")


@each_release
def test_dump_payloads(client, release):
    expect_answers(client, release / "payloads.jsonl")
