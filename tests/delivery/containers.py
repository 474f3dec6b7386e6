"""Runs programs in containers through buildah."""

import contextlib
import os
import signal
import subprocess
import tempfile
from pathlib import Path

from harness import free_port, wait_for


def buildah(*words):
    return subprocess.run(["buildah", *map(str, words)], check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def descendants(pid):
    for task in Path(f"/proc/{pid}/task").iterdir():
        for child in map(int, (task / "children").read_text().split()):
            yield child
            yield from descendants(child)


class Container:
    """Its files last from one command to the next. Each of `mounts` is "OUTSIDE:INSIDE"."""

    def __init__(self, image, *mounts):
        self.name = buildah("from", "--pull-never", image)
        self.options = ["--network=host", *(f"--volume={mount}" for mount in mounts)]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        buildah("rm", self.name)

    def shell(self, script):
        return buildah("run", *self.options, "--env=DEBIAN_FRONTEND=noninteractive", self.name, "sh", "-ec", script)

    def install(self, packages):
        self.shell(f"apt-get update -qq && apt-get install -qq --no-install-recommends {packages}")

    @contextlib.contextmanager
    def serve(self, *command, options=()):
        """Runs a command that becomes a server, as the container's first process."""
        port = free_port()
        words = ["buildah", "run", *self.options, *options, self.name, *command, "--bind", "127.0.0.1", "--port", port]
        with tempfile.TemporaryFile("w+") as log:
            server = Contained(subprocess.Popen(list(map(str, words)), stdin=subprocess.DEVNULL, stdout=log), port, log)
            try:
                wait_for(server.is_ready, "the server in the container")
                yield server
            finally:
                if server.runner.poll() is None:
                    server.end(signal.SIGKILL)
                print(server.log())


class Contained:
    def __init__(self, runner, port, output):
        self.runner, self.port, self.output = runner, port, output

    def log(self):
        return os.pread(self.output.fileno(), 1 << 20, 0).decode()

    def is_ready(self):
        assert self.runner.poll() is None, "the server has exited"
        return "Ready to accept connections" in self.log()

    @property
    def pid(self):
        return next(pid for pid in descendants(self.runner.pid)
                    if Path(f"/proc/{pid}/comm").read_text().endswith("-server\n"))

    def status(self, field):
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return next(line.split()[1:] for line in lines if line.startswith(f"{field}:"))

    def cli(self, *words):
        return subprocess.check_output(["redis-cli", "-p", str(self.port), *words], text=True).strip()

    def end(self, number):
        """Sends the signal, and returns the exit status."""
        os.kill(self.pid, number)
        return self.runner.wait(60)


def assert_serves_and_replays(container, *command, options=()):
    with container.serve(*command, options=options) as server:
        assert server.cli("SET", "greeting", "hello") == "OK"
        assert server.cli("EVAL", "return redis.call('INCR', KEYS[1])", "1", "visits") == "1"
        server.end(signal.SIGKILL)
    with container.serve(*command, options=options) as server:
        assert server.cli("MGET", "greeting", "visits") == "hello\n1"
