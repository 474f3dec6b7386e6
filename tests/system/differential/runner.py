import concurrent.futures
import contextlib
import functools
import itertools

from harness import ReplyError, encode

from .rounds import Step, make_round
from .rules import parse_replies, stream_info, times, unordered, unordered_pairs

# An ECHO after each case cuts the replies apart without parsing them. Only those that differ are parsed.
END_OF_CASE = b"end of case 5f3a9c"
END_OF_ROUND = b"end of round 5f3a9c"

# Redis notices that a blocked client has timed out only this many times a second.
REDIS_FLAGS = ("--hz", 500)

DATABASES = (0, 1, 15)
READERS = {
    b"string": Step([b"GET"]),
    b"list": Step([b"LRANGE", 0, -1]),
    b"set": Step([b"SMEMBERS"], unordered),
    b"hash": Step([b"HGETALL"], unordered_pairs),
    b"zset": Step([b"ZRANGE", 0, -1, b"WITHSCORES"]),
    b"stream": Step([b"XINFO STREAM", b"FULL", b"COUNT", 0], stream_info),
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


def exchange(server, setup, request):
    """Runs a request on a new connection, and returns the bytes of each case's replies."""
    with server.connect() as client, concurrent.futures.ThreadPoolExecutor(1) as sender:
        for reply in client.pipeline(setup):
            if isinstance(reply, ReplyError):
                raise reply
        sender.submit(client.socket.sendall, request + encode("ECHO", END_OF_ROUND))
        received = bytearray()
        with contextlib.suppress(ConnectionResetError):
            while not received.endswith(echoed(END_OF_ROUND)) and (chunk := client.input.read1(1 << 20)):
                received += chunk
    return bytes(received).split(echoed(END_OF_CASE))[:-1]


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

    def _run_round(self, setup, cases, with_field_deadlines):
        if self._first_difference(setup, cases):
            self._report(setup, cases)
        reads = self._reads_of_all_data(with_field_deadlines)
        if self._first_difference([], reads):
            self._report(setup, cases + reads)

    def _first_difference(self, setup, cases):
        """Returns the index of the case and what is wrong with it, or None."""
        end_of_case = encode("ECHO", END_OF_CASE)
        request = b"".join([b"".join([encode(*step.words) for step in case]) + end_of_case for case in cases])
        ours, theirs = self.threads.map(functools.partial(exchange, setup=setup, request=request),
                                        (self.ketch, self.redis))
        for index, (case, got, expected) in enumerate(zip(cases, ours, theirs)):
            if got != expected and not self._agree(case, got, expected):
                return index, f"Ketch: {got[:1500]!r}\nRedis: {expected[:1500]!r}"
        for name, server, replies in (("Ketch", self.ketch, ours), ("Redis", self.redis, theirs)):
            if len(replies) < len(cases):
                raise ConnectionError(f"{name} closed the connection:\n{server.log()[-6000:]}")
        return None

    @staticmethod
    def _agree(case, got, expected):
        ours, theirs = parse_replies(got), parse_replies(expected)
        return len(ours) == len(theirs) and all(a == b or step.rule(a) == step.rule(b)
                                                for step, a, b in zip(case, ours, theirs))

    def _reads_of_all_data(self, with_field_deadlines):
        client, cases = self.redis.client, []
        for database in DATABASES:
            client("SELECT", database)
            select = Step([b"SELECT", database])
            keys = sorted(client("KEYS", "*"))
            cases.append([select, Step([b"KEYS", b"*"], unordered)])
            for key, kind in zip(keys, client.pipeline([("TYPE", key) for key in keys])):
                name, *arguments = READERS[kind].words
                cases.append([select, Step([*name.split(), key, *arguments], READERS[kind].rule),
                              Step([b"PEXPIRETIME", key], times)])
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
