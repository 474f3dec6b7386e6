import contextlib
import functools
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from .client import Client
from .resp import ReplyError
from .waiting import wait_for

ROOT = Path(__file__).resolve().parents[3]


class PeerUnavailable(Exception):
    """Redis and Valkey cannot be had on this machine."""


def ketch_binary() -> Path:
    return Path(os.environ.get("KETCH_SERVER", ROOT / "build/ketch-server")).resolve()


@functools.cache
def get_peer(name: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([ROOT / "scripts/get-peers", name], capture_output=True, text=True)


@functools.cache
def debian_redis() -> "tempfile.TemporaryDirectory[str]":
    """Debian's redis-server and redis-sentinel are links to one program of redis-tools, and a service for each."""
    program = shutil.which("redis-check-rdb")
    if not program:
        raise PeerUnavailable("Debian's redis-tools is not installed")
    folder = tempfile.TemporaryDirectory(prefix="ketch-")
    for name in ("redis-server", "redis-sentinel"):
        Path(folder.name, name).symlink_to(program)
    return folder


def peer_program(name: str) -> Path:
    """A program of Redis 7.0 or of a peer that scripts/get-peers knows, such as redis7-sentinel or valkey91-cli."""
    if name.startswith("redis7-"):
        return Path(debian_redis().name, name.replace("7", ""))
    result = get_peer(name.partition("-")[0])
    if result.returncode:
        raise PeerUnavailable(f"scripts/get-peers could not obtain {name}: {result.stderr.strip()[-200:]}")
    return Path(result.stdout.strip()) / name


def free_port() -> int:
    """A free port below the ephemeral range whose cluster bus port, 10000 higher, is free too."""
    while True:
        port = 11000 + int.from_bytes(os.urandom(2), "big") % 9000
        with contextlib.suppress(OSError):
            for candidate in (port, port + 10000):
                with socket.socket() as probe:
                    probe.bind(("127.0.0.1", candidate))
            return port


class Server:
    """A server process that has loaded its data, and saves none unless `flags` or `config` say so.

    It runs in a scratch folder, or in `folder`, which is then kept.
    """

    def __init__(self, binary: Path, *flags: object, folder: Path | None = None, config: Path | None = None,
                 port: int | None = None) -> None:
        self.owns_folder = folder is None
        self.folder = folder or Path(tempfile.mkdtemp(prefix="ketch-"))
        self.port = port or free_port()
        self.output = tempfile.TemporaryFile()
        defaults = {"--bind": "127.0.0.1", "--port": self.port, "--dir": self.folder}
        if not config:
            defaults |= {"--save": "", "--appendonly": "no"}
        implied = [word for flag in defaults.items() if flag[0] not in flags for word in flag]
        self.command = [str(word) for word in (binary, *([config] if config else []), *implied, *flags)]
        self.start()

    def start(self) -> None:
        """Starts the process; after kill or terminate, on the same port and files."""
        self.process = subprocess.Popen(self.command, stdout=self.output, stderr=subprocess.STDOUT)
        try:
            wait_for(self._is_ready, "the server to load its data")
        except BaseException:
            self.stop()
            raise
        self.client = self.connect()

    def _is_ready(self) -> bool:
        if self.process.poll() is not None:
            raise RuntimeError(f"the server exited with status {self.process.returncode}: {self.log()[-2000:]}")
        try:
            with self.connect() as client:
                client("DBSIZE")
        except OSError:
            return False
        except ReplyError as error:
            return not str(error).startswith("LOADING")
        return True

    def connect(self) -> Client:
        return Client(self.port)

    def log(self) -> str:
        """All that the server has printed, across restarts."""
        descriptor = self.output.fileno()
        return os.pread(descriptor, os.fstat(descriptor).st_size, 0).decode(errors="replace")

    def memory(self) -> int:
        """Anonymous resident bytes of the process and its children, shared pages counted once."""
        pid = self.process.pid
        total = 0
        for member in [str(pid), *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]:
            with contextlib.suppress(OSError):
                rows = Path(f"/proc/{member}/smaps_rollup").read_text().splitlines()
                total += sum(int(row.split()[1]) * 1024 for row in rows if row.startswith("Pss_Anon"))
        return total

    def terminate(self) -> int:
        """Sends SIGTERM, and returns the exit status."""
        self.process.terminate()
        return self.process.wait(60)

    def kill(self) -> None:
        """Ends the process without a chance to save, and keeps its files."""
        self.process.kill()
        self.process.wait()

    def stop(self) -> None:
        self.kill()
        if self.owns_folder:
            shutil.rmtree(self.folder, ignore_errors=True)

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
