import socket
import ssl
from pathlib import Path
from typing import Any, Sequence

from .resp import ReplyError, Word, encode, read_raw, read_value

VALUE_READERS = {b"string": "GET", b"list": "LRANGE 0 -1", b"set": "SMEMBERS", b"hash": "HGETALL",
                 b"zset": "ZRANGE 0 -1 WITHSCORES", b"stream": "XRANGE - +"}


class Client:
    """One connection, to a port on loopback or to a Unix socket. It sends nothing but what it is told to."""

    def __init__(self, address: int | Path, timeout: float = 60, host: str = "127.0.0.1",
                 tls: ssl.SSLContext | None = None) -> None:
        if isinstance(address, Path):
            self.socket = socket.socket(socket.AF_UNIX)
            self.socket.settimeout(timeout)
            self.socket.connect(str(address))
        else:
            self.socket = socket.create_connection((host, address), timeout)
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname=host)
        self.input = self.socket.makefile("rb")

    def __call__(self, *words: Word) -> Any:
        """Runs a command, and raises an error reply."""
        self.send(*words)
        reply = self.read()
        if isinstance(reply, ReplyError):
            raise reply
        return reply

    def send(self, *words: Word) -> None:
        self.socket.sendall(encode(*words))

    def read(self) -> Any:
        return read_value(self.input)

    def read_raw(self) -> bytes:
        return read_raw(self.input)

    def raw(self, *words: Word) -> bytes:
        """Runs a command, and returns the exact bytes of its reply."""
        self.send(*words)
        return self.read_raw()

    def pipeline(self, commands: Sequence[Sequence[Word]]) -> list[Any]:
        """Returns every reply, errors as values."""
        replies = []
        for start in range(0, len(commands), 500):
            batch = commands[start:start + 500]
            self.socket.sendall(b"".join(encode(*words) for words in batch))
            replies += [self.read() for _ in batch]
        return replies

    def info(self, *sections: str) -> dict[str, str]:
        lines = self("INFO", *sections).decode().splitlines()
        return dict(line.split(":", 1) for line in lines if ":" in line)

    def contents(self) -> dict[bytes, tuple[bytes, Any, int]]:
        """The selected database as {key: (type, value, deadline)}, whatever the encodings. It needs RESP2."""
        keys = self("KEYS", "*")
        kinds = self.pipeline([("TYPE", key) for key in keys])
        readers = [VALUE_READERS[kind].split() for kind in kinds]
        values = self.pipeline([(reader[0], key, *reader[1:]) for key, reader in zip(keys, readers)])
        deadlines = self.pipeline([("PEXPIRETIME", key) for key in keys])

        def plain(kind: bytes, value: Any) -> Any:
            if kind == b"hash":
                return dict(zip(value[::2], value[1::2]))
            if kind == b"zset":
                return list(zip(value[::2], map(float, value[1::2])))
            return set(value) if kind == b"set" else value

        return {key: (kind, plain(kind, value), deadline)
                for key, kind, value, deadline in zip(keys, kinds, values, deadlines)}

    def close(self) -> None:
        self.input.close()
        self.socket.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
