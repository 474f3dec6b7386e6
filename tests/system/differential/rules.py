"""What may differ between two right replies. A rule turns a reply into something that is then compared with ==."""

import functools
import io
from typing import NamedTuple

from harness.resp import AGGREGATES, BLOBS, read_line


class Reply(NamedTuple):
    """A reply with all of its bytes: the first line, and the string or the items after it."""

    head: bytes
    body: bytes = b""
    items: tuple = ()

    def map(self, rule):
        return self._replace(items=tuple(map(rule, self.items)))

    def with_item(self, index, rule):
        return self._replace(items=tuple(rule(item) if at == index else item for at, item in enumerate(self.items)))


def parse_replies(data):
    source = io.BytesIO(data)

    def read():
        head = read_line(source)
        if head[0] in BLOBS and int(head[1:]) >= 0:
            return Reply(head, source.read(int(head[1:]) + 2)[:-2])
        if head[0] in AGGREGATES:
            return Reply(head, items=tuple(read() for _ in range(int(head[1:]) * (2 if head[:1] == b"%" else 1))))
        return Reply(head)

    replies = []
    while source.tell() < len(data):
        replies.append(read())
    return replies


class Roughly(int):
    """A time or a duration, in seconds or milliseconds. The servers run a command moments apart."""

    def __eq__(self, other):
        return isinstance(other, Roughly) and abs(self - other) < 30_000


def exact(reply):
    return reply


def unordered(reply):
    return reply.head, sorted(reply.items)


def unordered_pairs(reply):
    return reply.head, sorted(zip(reply.items[::2], reply.items[1::2]))


def scan(rule):
    """For a scan that ends in one call."""
    return lambda reply: reply.with_item(1, rule)


def shape(reply):
    """Strings and floats were chosen by chance."""
    if reply.head[0] in b"$," and reply.head != b"$-1\r\n":
        return reply.head[:1]
    return reply.map(shape)


def distances(reply):
    """COUNT may keep and order any of the places that are equally far."""
    return reply.map(lambda place: place.items[1:2])


def kind(reply):
    """Only success is common ground, as in a help text."""
    return reply if reply.head[:1] == b"-" else reply.head[:1]


def times(reply):
    """Negative numbers are codes, and stay exact."""
    if reply.head[:1] == b":" and int(reply.head[1:]) >= 0:
        return Roughly(reply.head[1:])
    return reply.map(times)


def pending_entries(reply):
    return reply.map(lambda entry: entry.with_item(2, times))


def claimed_entries(reply):
    """With CLAIM an entry has four items, of which the third is how long it was idle."""
    is_entry = len(reply.items) == 4 and reply.items[3].head[:1] == b":"
    return reply.with_item(2, times) if is_entry else reply.map(claimed_entries)


def stream_info(reply, unshared=()):
    def pending(entries):
        return entries.map(lambda entry: entry.with_item(len(entry.items) - 2, times))

    # Ketch keeps a stream's nodes in no radix tree.
    rules = {b"pending": pending, **dict.fromkeys((b"idle", b"inactive", b"seen-time", b"active-time"), times),
             **dict.fromkeys((b"radix-tree-nodes", *unshared), kind)}
    nested = functools.partial(stream_info, unshared=unshared)
    names = [b"", *(item.body for item in reply.items)]
    return reply._replace(items=tuple(rules.get(name, nested)(item) for name, item in zip(names, reply.items)))


def replicated_stream_info(reply):
    """A replica does not hear of reads that change nothing, or of how entries lie in nodes."""
    return stream_info(reply, unshared=(b"seen-time", b"active-time", b"iids-duplicates", b"radix-tree-keys"))
