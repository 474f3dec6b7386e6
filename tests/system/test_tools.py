"""Redis's own tools, pointed at Ketch."""

import subprocess

import pytest


@pytest.fixture
def cli(server):
    server.client("MSET", *(word for i in range(300) for word in (f"key:{i}", "x" * i)))
    server.client("RPUSH", "queue", *range(500))

    def run(*arguments, **options):
        return subprocess.run(["redis-cli", "-p", str(server.port), *arguments], capture_output=True, text=True,
                              check=True, timeout=60, **options).stdout

    return run


def test_scan(cli):
    assert len(set(cli("--scan", "--pattern", "key:*").split())) == 300


def test_biggest_keys(cli):
    assert "key:299\"' has 299 bytes" in cli("--bigkeys")
    assert "queue\"' has " in cli("--memkeys")


def test_hottest_keys(cli, client):
    client("CONFIG", "SET", "maxmemory-policy", "allkeys-lfu", "lfu-log-factor", 0)
    client("FLUSHALL")
    client("MSET", "cold", 1, "hot", 1)
    client("MGET", *["hot"] * 20)
    assert 'counter: 25\tkeyname: "hot"' in cli("--hotkeys")


def test_stat(cli, server):
    words = ["stdbuf", "-oL", "redis-cli", "-p", str(server.port), "--stat"]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as tool:
        lines = [tool.stdout.readline() for _ in range(3)]
        tool.kill()
    assert lines[2].split()[0] == b"301"


def test_latency(cli):
    assert int(cli("--latency", "-i", "0.2").split()[3]) > 0


def test_pipe(cli):
    assert "errors: 0, replies: 1000" in cli("--pipe", input="INCR counter\r\n" * 1000)


def test_benchmark_runs_its_default_tests_without_complaint(server, peer_path):
    result = subprocess.run([peer_path("redis8-benchmark"), "-p", str(server.port), "-n", "200", "-q"],
                            capture_output=True, text=True, check=True, timeout=120)
    assert result.stderr == "" and "XADD" in result.stdout
    assert server.client.info("stats")["total_error_replies"] == "0"
