"""RESP2 and RESP3."""

import io
from typing import IO, Any

Word = bytes | str | int | float

BLOBS = b"$=!"
AGGREGATES = b"*~>%"


class ReplyError(Exception):
    """An error reply."""


class Push(list[Any]):
    """A RESP3 message that answers no request."""


def encode(*words: Word) -> bytes:
    parts = [word if isinstance(word, bytes) else str(word).encode() for word in words]
    return b"*%d\r\n" % len(parts) + b"".join([b"$%d\r\n%b\r\n" % (len(part), part) for part in parts])


def read_line(source: IO[bytes]) -> bytes:
    line = source.readline()
    if not line.endswith(b"\r\n"):
        raise ConnectionError("the server closed the connection")
    return line


def read_raw(source: IO[bytes]) -> bytes:
    """The exact bytes of one reply."""
    parts, owed = [], 1
    while owed:
        line = read_line(source)
        parts.append(line)
        owed -= 1
        if line[:1] in BLOBS and (size := int(line[1:])) >= 0:
            parts.append(source.read(size + 2))
        elif line[:1] in AGGREGATES:
            owed += max(0, int(line[1:])) * (2 if line[:1] == b"%" else 1)
    return b"".join(parts)


def read_value(source: IO[bytes]) -> Any:
    """One reply. Strings are bytes, a set is a list, a map is a dict, and an error is returned, not raised."""
    line = read_line(source)
    kind, rest = line[:1], line[1:-2]
    if kind in BLOBS + AGGREGATES and int(rest) < 0:
        return None
    match kind:
        case b"+":
            return rest
        case b"-":
            return ReplyError(rest.decode(errors="replace"))
        case b":" | b"(":
            return int(rest)
        case b",":
            return float(rest)
        case b"#":
            return rest == b"t"
        case b"_":
            return None
        case b"$":
            return source.read(int(rest) + 2)[:-2]
        case b"=":
            return source.read(int(rest) + 2)[len("txt:"):-2]
        case b"*" | b"~":
            return [read_value(source) for _ in range(int(rest))]
        case b">":
            return Push(read_value(source) for _ in range(int(rest)))
        case b"%":
            return {read_value(source): read_value(source) for _ in range(int(rest))}
    raise ValueError(f"not a reply: {line!r}")


def parse(reply: bytes) -> Any:
    return read_value(io.BytesIO(reply))
