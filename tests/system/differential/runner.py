import concurrent.futures
import contextlib
import functools
import itertools
import os
import re

from harness import ReplyError, encode

from .rounds import Step, make_round
from .rules import parse_replies, replicated_stream_info, stream_info, times, unordered, unordered_pairs

# An ECHO after each case cuts the replies apart without parsing them, and a PUBLISH does that for the keyspace events.
# Only replies that differ are parsed.
END_OF_CASE = b"end of case 5f3a9c"
END_OF_ROUND = b"end of round 5f3a9c"

# Redis notices that a blocked client has timed out only this many times a second.
REDIS_FLAGS = ("--hz", 500)

# Ketch sorts an empty weight, or one out of range, as Redis 8.0 does. Redis 8.8 refuses them.
REFUSED_WEIGHT = b"One or more scores can't be converted into double"

# Redis 8.8 leaves a line break in a script's error, which breaks the protocol. Ketch sends spaces.
BROKEN_SCRIPT_ERROR = re.compile(rb"(-ERR [^\r]*)\r\n('? script: )")

DATABASES = (0, 1, 15)
READERS = {
    b"string": Step([b"GET"]),
    b"list": Step([b"LRANGE", 0, -1]),
    b"set": Step([b"SMEMBERS"], unordered),
    b"hash": Step([b"HGETALL"], unordered_pairs),
    b"zset": Step([b"ZRANGE", 0, -1, b"WITHSCORES"]),
    b"stream": Step([b"XINFO STREAM", b"FULL", b"COUNT", 0]),
}


class Difference(AssertionError):
    pass


def echoed(text):
    return b"$%d\r\n%b\r\n" % (len(text), text)


def spell(words):
    """As redis-cli reads it."""
    def quote(word):
        text = repr(word + b"'\"")[2:-4].replace("\\'", "'").replace('"', '\\"')
        return text if word and text.encode() == word and not set(" '") & set(text) else f'"{text}"'

    return " ".join(quote(word) if isinstance(word, bytes) else str(word) for word in words)


def receive_cases(client):
    received = bytearray()
    with contextlib.suppress(ConnectionResetError):
        while not received.endswith(echoed(END_OF_ROUND)) and (chunk := client.input.read1(1 << 20)):
            received += chunk
    return bytes(received).split(echoed(END_OF_CASE))[:-1]


def marks(text):
    return encode("PUBLISH", "__mark", text) + encode("ECHO", text)


def exchange(server, setup, request):
    """Runs a request on a new connection, and returns the bytes of each case's replies and of its events."""
    with server.connect() as client, server.connect() as listener, concurrent.futures.ThreadPoolExecutor(2) as threads:
        for reply in client.pipeline(setup):
            if isinstance(reply, ReplyError):
                raise reply
        listener("PSUBSCRIBE", "__*")
        threads.submit(client.socket.sendall, request + marks(END_OF_ROUND))
        events = threads.submit(receive_cases, listener)
        return list(zip(receive_cases(client), events.result()))


def describe_events(events):
    """As "channel message; ...", from the bytes that precede a mark. Some commands of Redis miss one key twice."""
    messages = parse_replies(events + echoed(END_OF_CASE))[:-1]
    texts = [spell([item.body for item in message.items[2:]]) for message in messages]
    return "; ".join(text for index, text in enumerate(texts) if ":keymiss " not in text or text not in texts[:index])


def side_by_side(ours, theirs):
    """Shows both from a little before the place where they part."""
    start = max(0, len(os.path.commonprefix([ours, theirs])) - 500)
    return f"Ketch: {ours[start:start + 1500]!r}\nRedis: {theirs[start:start + 1500]!r}"


class Comparison:
    def __init__(self, ketch, redis):
        self.ketch = ketch
        self.redis = redis
        self.threads = concurrent.futures.ThreadPoolExecutor(2)

    def run(self, seed, count, families, first_round=0):
        """Runs rounds until `count` commands have been sent, and returns how many that were."""
        sent = 0
        for number in itertools.count(first_round):
            if sent >= count:
                return sent
            setup, cases = make_round(seed, number, families)
            sent += sum(map(len, cases))
            try:
                self._run_round(setup, cases, with_field_deadlines="field-expiry" in families)
            except (Difference, OSError, ReplyError) as error:
                raise Difference(f"Seed {seed}, round {number} of {' '.join(families)}:\n{error}") from None

    def follow(self, primary, seed, count, families):
        """Runs `count` rounds on a primary, and compares the data after each. Each server is it or its replica."""
        replicas = len({self.ketch, self.redis} - {primary})
        for number in range(count):
            setup, cases = make_round(seed, number, families)
            exchange(primary, setup, b"".join(encode(*step.words) for case in cases for step in case))
            with primary.connect() as client:
                assert client.pipeline([("SET", "last", number), ("WAIT", replicas, 60_000)])[1] == replicas
            reads = self._reads_of_all_data(with_field_deadlines=True, stream_rule=replicated_stream_info)
            if found := self._first_difference([], reads):
                raise Difference(f"Seed {seed}, round {number}: {spell(reads[found[0]][1].words)}\n{found[1]}")

    def _run_round(self, setup, cases, with_field_deadlines):
        if self._first_difference(setup, cases):
            self._report(setup, cases)
        reads = self._reads_of_all_data(with_field_deadlines)
        if self._first_difference([], reads):
            self._report(setup, cases + reads)

    def _first_difference(self, setup, cases):
        """Returns the index of the case and what is wrong with it, or None."""
        end_of_case = marks(END_OF_CASE)
        request = b"".join([b"".join([encode(*step.words) for step in case]) + end_of_case for case in cases])
        ours, theirs = self.threads.map(functools.partial(exchange, setup=setup, request=request),
                                        (self.ketch, self.redis))
        for index, (case, (got, our_events), (expected, their_events)) in enumerate(zip(cases, ours, theirs)):
            if expected.count(REFUSED_WEIGHT) > got.count(REFUSED_WEIGHT):
                continue
            expected = BROKEN_SCRIPT_ERROR.sub(rb"\1  \2", expected)
            if got != expected and not self._agree(case, got, expected):
                return index, side_by_side(got, expected)
            if our_events != their_events and describe_events(our_events) != describe_events(their_events):
                return index, side_by_side(describe_events(our_events), describe_events(their_events))
        for name, server, replies in (("Ketch", self.ketch, ours), ("Redis", self.redis, theirs)):
            if len(replies) < len(cases):
                raise ConnectionError(f"{name} closed the connection:\n{server.log()[-6000:]}")
        return None

    @staticmethod
    def _agree(case, got, expected):
        ours, theirs = parse_replies(got), parse_replies(expected)
        return len(ours) == len(theirs) and all(a == b or step.rule(a) == step.rule(b)
                                                for step, a, b in zip(case, ours, theirs))

    def _reads_of_all_data(self, with_field_deadlines, stream_rule=stream_info):
        client, cases = self.redis.client, []
        for database in DATABASES:
            client("SELECT", database)
            select = Step([b"SELECT", database])
            keys = sorted(client("KEYS", "*"))
            cases.append([select, Step([b"KEYS", b"*"], unordered)])
            for key, kind in zip(keys, client.pipeline([("TYPE", key) for key in keys])):
                name, *arguments = READERS[kind].words
                rule = stream_rule if kind == b"stream" else READERS[kind].rule
                cases.append([select, Step([*name.split(), key, *arguments], rule), Step([b"PEXPIRETIME", key], times)])
                if kind == b"hash" and with_field_deadlines:
                    fields = sorted(client("HKEYS", key))
                    cases.append([select, Step([b"HPEXPIRETIME", key, b"FIELDS", len(fields), *fields], times)])
        return cases

    def _shrink(self, setup, cases):
        """Drops ever smaller runs of cases for as long as some difference remains."""
        index, verdict = self._first_difference(setup, cases) or (len(cases), "It did not happen a second time.")
        cases = cases[:index + 1]
        size = len(cases)
        while size := size // 2:
            start = 0
            while start < len(cases) - 1:
                fewer = cases[:start] + cases[min(start + size, len(cases) - 1):]
                if found := self._first_difference(setup, fewer):
                    cases, verdict = fewer[:found[0] + 1], found[1]
                else:
                    start += size
        return cases, verdict

    def _report(self, setup, cases):
        cases, verdict = self._shrink(setup, cases)
        commands = [*setup, *(step.words for case in cases[-50:] for step in case)]
        raise Difference("\n".join([*map(spell, commands), verdict]))
