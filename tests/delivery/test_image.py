"""The container image, used as the official Redis image is."""

import json
import signal
import subprocess

import pytest

from containers import assert_serves_and_replays, buildah
from harness import ROOT

ENTRY = "docker-entrypoint.sh"


@pytest.fixture(scope="module")
def image(debian):
    subprocess.run(["buildah", "build", "--format=docker", "--network=host", f"--build-arg=BASE={debian('trixie')}",
                    "--file", ROOT / "conf/Dockerfile", "--tag=localhost/ketch", ROOT], check=True)
    return "localhost/ketch"


@pytest.fixture
def volume(tmp_path):
    """A folder of root's, as a bind mount at first is."""
    (tmp_path / "data").mkdir(0o755)
    return tmp_path / "data"


@pytest.fixture
def container(image, container_of, volume):
    container = container_of(image, f"{volume}:/data")
    buildah("config", "--volume=/data-", container.name)  # buildah would mount the image's own volume over ours.
    return container


def health(server):
    """Runs the check as an engine does: inside, as root, and without the right to trace processes."""
    return subprocess.run(["nsenter", "--target", str(server.pid), "--mount", "--pid", "--root", "--wd", "setpriv",
                           "--bounding-set=-sys_ptrace", "/usr/local/bin/ketch-health"], capture_output=True, text=True,
                          env={"PATH": "/usr/local/bin:/usr/bin:/usr/sbin"})


def test_declares_what_the_official_image_does(image):
    config = json.loads(buildah("inspect", "--type=image", image))["Docker"]["config"]
    assert (config["Entrypoint"], config["Cmd"], config["WorkingDir"]) == ([ENTRY], ["redis-server"], "/data")
    assert (list(config["ExposedPorts"]), list(config["Volumes"])) == (["6379/tcp"], ["/data"])
    assert config["Healthcheck"]["Test"] == ["CMD", "ketch-health"]


def test_replays_its_aof(container):
    assert_serves_and_replays(container, ENTRY, "--appendonly", "yes")
    assert "valid" in container.shell(f"{ENTRY} redis-check-aof appendonlydir/appendonly.aof.manifest")


def test_has_the_programs_of_redis(container):
    assert container.shell(f"{ENTRY} redis-server --version").startswith("Redis server v=8.8.0 ")
    assert container.shell(f"{ENTRY} redis-cli --version").startswith("redis-cli ")


def test_server_is_the_first_process_and_not_root(container):
    with container.serve(ENTRY, "redis-server") as server:
        assert server.status("NSpid")[-1] == "1"
        assert set(server.status("Uid") + server.status("Gid")) == {"999"}
        assert server.cli("CONFIG", "GET", "protected-mode") == "protected-mode\nno"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_signal_saves_and_stops(container, volume, number):
    with container.serve(ENTRY) as server:
        server.cli("SET", "greeting", "hello")
        assert server.end(number) == 0
    assert (volume / "dump.rdb").stat().st_mode & 0o077 == 0
    with container.serve(ENTRY) as server:
        assert server.cli("GET", "greeting") == "hello"


def test_takes_a_config_file(container, volume):
    (volume / "redis.conf").write_text("protected-mode yes\nmaxmemory 64mb\n")
    (volume / "redis.conf").chmod(0o600)
    with container.serve(ENTRY, "/data/redis.conf") as server:
        assert server.cli("CONFIG", "GET", "protected-mode") == "protected-mode\nyes"
        assert server.cli("CONFIG", "GET", "maxmemory") == f"maxmemory\n{64 << 20}"


@pytest.mark.parametrize("flags", [
    (), ("--appenddirname", "aof"), ("--dir", "/data/redis"), ("--cluster-enabled", "yes")], ids=str)
def test_adopts_data_that_root_wrote_and_nothing_else(container, volume, flags):
    (volume / "redis").mkdir(0o700)
    with container.serve(ENTRY, "--appendonly", "yes", *flags, options=["--env=SKIP_DROP_PRIVS=1"]) as server:
        assert server.status("Uid")[0] == "0"
        server.cli("FUNCTION", "LOAD", "#!lua name=kept\nredis.register_function('f', function() end)")
    (volume / "unrelated").touch()
    subprocess.run(["chmod", "-R", "a-w", volume], check=True)
    with container.serve(ENTRY, "--appendonly", "yes", *flags) as server:
        assert server.cli("FUNCTION", "DELETE", "kept") == "OK"
    assert (volume / "unrelated").stat().st_uid == 0


@pytest.mark.parametrize("option, owner", [("--user=1234:1234", 1234), ("--cap-drop=all", 0)])
def test_stays_the_user_that_it_cannot_change(container, volume, option, owner):
    volume.chmod(0o777)
    assert_serves_and_replays(container, ENTRY, "--appendonly", "yes", options=[option])
    assert (volume / "appendonlydir").stat().st_uid == owner


def test_health_check(container):
    with container.serve(ENTRY) as server:
        assert (health(server).returncode, health(server).stdout) == (0, "PONG\n")
        server.cli("CONFIG", "SET", "requirepass", "secret")
        assert health(server).returncode == 0
