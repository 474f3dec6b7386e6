"""The arguments of random commands. Pools are small, so that commands meet what earlier ones left."""

import random
import struct

from . import lua


class Source(random.Random):
    """The chance of one round."""

    stream_time = 1

    def pick(self, choices):
        return choices[int(self.random() * len(choices))]


def one_of(*words):
    """Words may be given several to a string."""
    flat = [part for word in words for part in ([word] if isinstance(word, bytes) else str(word).encode().split())]
    return lambda source: source.pick(flat)


def between(low, high):
    return lambda source: b"%d" % (low + int(source.random() * (high - low + 1)))


def mix(*weighted):
    pools = [pool for weight, pool in weighted for _ in range(weight)]
    return lambda source: source.pick(pools)(source)


def mostly(usual, *unusual):
    return mix((12 * len(unusual), usual), *((1, pool) for pool in unusual))


def decimal(low, high):
    return lambda source: b"%.*f" % (source.randrange(8), source.uniform(low, high))


def any_double(source):
    return repr(struct.unpack("d", source.randbytes(8))[0]).encode()


def new_id(source):
    source.stream_time += source.pick((0, 1, 1, 2))
    return b"%d%b" % (source.stream_time, source.pick((b"", b"-*", b"-*", b"-0", b"-1", b"-2")))


def recent_id(source):
    age = int(source.random() ** 2 * min(40, source.stream_time + 1))
    return b"%d%b" % (source.stream_time - age, source.pick((b"", b"-0", b"-0", b"-1", b"-2")))


def prefixed(prefixes, pool):
    return lambda source: source.pick(prefixes) + pool(source)


KINDS = "string counter bitmap hll hash list set zset geo stream".split()
KEYS = {kind: one_of(*(f"{kind}:{number}" for number in (1, 1, 1, 2, 2, 3))) for kind in KINDS}
ANY_KEY = mix(*((3, KEYS[kind]) for kind in KINDS if kind != "hll"), (1, one_of("missing", b"", b"\x00\xff\r\n")))

NOT_A_NUMBER = one_of("x 1x 1.5.2 - --1 nan", b"", b" 1", b"1 ")
EXTREME = one_of(2**63 - 1, 2**63 - 2, -2**63, 1 - 2**63, 2**63, -2**63 - 1, 2**64 - 1, 2**62, 2**32, -2**32, 2**31)
BAD_INTEGER = mix((1, NOT_A_NUMBER), (1, one_of("1.0 +1 01 -0 1e2 0x1 inf")))
# Both sides of each width in which a listpack or an intset holds an integer.
WIDTHS = one_of(*(sign * 2**bits + step for bits in (7, 12, 15, 23, 31) for sign in (1, -1) for step in (-1, 0)))
INTEGER = mostly(between(-10, 10), WIDTHS, EXTREME, BAD_INTEGER)
ODD_FLOAT = one_of("inf -inf +inf Infinity -0 0.0 .5 5. +1 1e3 1e-7 1e17 1e22 0x10 1e308 -1e308 5e-324 1e400 1e-400")
PLAIN_FLOAT = mix((3, between(-5, 10)), (1, decimal(-10, 10)))
FLOAT = mostly(PLAIN_FLOAT, ODD_FLOAT, ODD_FLOAT, any_double, EXTREME, NOT_A_NUMBER)

LETTERS = one_of("a b c d e f g ab abc B")
# No two texts are equal up to a NUL, which would leave their order under SORT ALPHA open.
ODD_TEXT = one_of(b"", b" ", b"z\x00", b"n\x00b", b"\xff\xfe", b"\r\n", "007 -0 1.5 +1 1e2")
LONG_TEXT = one_of(*(b"x" * size for size in (7, 8, 9, 43, 44, 45, 63, 64, 65, 127, 128)))
TEXT = mix((10, LETTERS), (5, between(0, 9)), (3, prefixed((b"", b"m"), between(0, 2000))), (1, ODD_TEXT), (1, WIDTHS))
MEMBER = mostly(TEXT, LONG_TEXT, EXTREME)
ODD_ID = one_of("0 0-0 0-1 - + $ > 1- -1 1-2-3 x +5 05-01 0-* 5-18446744073709551615 18446744073709551616", b"")
ID = mostly(recent_id, ODD_ID)

# Those of "a" and of "1", and two of nothing.
SOUND_DIGEST = one_of("e6c632b61e964e1f E6C632B61E964E1F 65cd25028f98f158", "0" * 16, "z" * 16)

# A deadline is in the past or days away, and no two are close, so the moment at which a command runs decides nothing.
BAD_TIME = one_of("0 -1 x 1.5", 2**63 - 1, -2**63, 2**63)
YEAR_2100 = 4_102_444_800

POOLS = {
    **{kind: mostly(pool, ANY_KEY) for kind, pool in KEYS.items()},
    "key": ANY_KEY,
    "soundhll": KEYS["hll"],
    "scratch": one_of("scratch"),
    "db": mostly(between(0, 1), one_of("15 16 -1 x", 2**31, 2**63)),
    "pattern": one_of("* * a* *1 ? [a-c]* [^a]* s*:[12] \\a m1?? *:* [", b""),
    "type": one_of("string list set zset hash stream STRING junk"),
    "badcursor": one_of("x 1.5", 2**64),

    "letter": one_of("a b 1"),
    "sounddigest": SOUND_DIGEST,
    "stringdigest": mostly(SOUND_DIGEST, one_of("0 e6c632b61e964e1f0", b"")),
    "member": MEMBER,
    "value": mix((200, MEMBER), (1, one_of(b"y" * 4095, b"y" * 4096, b"y" * 8200))),
    "number": mostly(between(-3, 600), WIDTHS),
    "integer": INTEGER,
    "index": mostly(between(-6, 6), between(-200, 200), EXTREME, BAD_INTEGER),
    # Redis cuts the index of LSET to 32 bits, and so overwrites an element that was not named.
    "smallindex": mostly(between(-6, 6), between(-200, 200), one_of(2**31 - 1, -2**31), BAD_INTEGER),
    "count": mostly(between(0, 5), between(-2, 200), EXTREME, BAD_INTEGER),
    "draws": mostly(between(-6, 6), between(-200, 200), one_of(2**63 - 1, 2**62, -2**63), BAD_INTEGER),
    "offset": mostly(between(0, 70), one_of(-1, 300, 2**29 + 1, 2**40, 2**62), BAD_INTEGER),
    "float": FLOAT,
    "timeout": mostly(one_of("0.001"), one_of("-1 x nan 1e100 inf", b"")),
    "block": mostly(one_of("1"), one_of("-1 x 0.5", 2**63 - 1)),

    "seconds": mostly(between(10**6, 10**9), BAD_TIME),
    "milliseconds": mostly(between(10**9, 10**12), BAD_TIME),
    "unixseconds": mostly(between(YEAR_2100, 2 * YEAR_2100), BAD_TIME),
    "unixmilliseconds": mostly(between(1000 * YEAR_2100, 2000 * YEAR_2100), BAD_TIME),
    "past": one_of("1 1000"),

    "bit": mostly(between(0, 1), one_of("2 -1 x")),
    "bitoffset": mostly(between(0, 200), between(0, 3000), one_of(-1, 2**32, 2**63 - 1), BAD_INTEGER),
    "fieldoffset": mostly(mix((2, between(0, 100)), (1, prefixed((b"#",), between(0, 9)))),
                          one_of("-1 #-1 # #x x", 2**32, f"#{2**32}")),
    # Under OVERFLOW SAT, Redis's own arithmetic overflows near -2^63, and it stores the greatest value for the least.
    "fieldvalue": mostly(between(-10, 10), WIDTHS, one_of(2**63 - 1, 2**63, 2**62, -2**62, 2**32, -2**32), BAD_INTEGER),
    "width": mostly(mix((1, prefixed((b"i", b"u"), between(1, 63))), (1, one_of("i1 u1 i8 u8 i63 u63 i64"))),
                    one_of("u64 i65 i0 I8 U8 x8 i u-1", b"")),
    "element": prefixed((b"e",), between(0, 100_000)),

    "score": mostly(prefixed((b"", b"", b"("), FLOAT), one_of("-inf +inf"), one_of("-inf +inf ( (-inf")),
    "lex": mix((8, prefixed((b"[", b"("), TEXT)), (3, one_of("- +")), (1, one_of("a -a +a [ (", b""))),
    "weights": one_of("string:* counter:* hash:*->a hash:*->1 hash:*-> *"),
    "lookup": one_of("# string:* counter:* hash:*->a hash:*->b fixed list:*"),
    "nosort": one_of("nosort"),

    "longitude": mostly(decimal(12, 15), decimal(-180, 180), one_of("180 -180 181 0 x inf")),
    "latitude": mostly(decimal(37, 39), decimal(-85, 85), one_of("85.05112878 -85.05112878 86 0 x")),
    "nearlongitude": mix((50, decimal(11, 16)), (1, one_of("181 x"))),
    "nearlatitude": mix((50, decimal(36, 40)), (1, one_of("86 x"))),
    "distance": mostly(decimal(0, 400), decimal(0, 30_000), one_of("0 -1 x")),
    "unit": mostly(one_of("km km km mi m ft KM"), one_of("yd")),

    "newid": mostly(new_id, recent_id, ODD_ID),
    "id": ID,
    "start": mix((2, one_of("-")), (3, prefixed((b"", b"", b"("), ID))),
    "end": mix((2, one_of("+")), (3, prefixed((b"", b"", b"("), ID))),
    "lastid": one_of(f"{2**64 - 1}-{2**64 - 2} {2**64 - 1}-{2**64 - 1} {2**63}-{2**64 - 1} {2**63}-5"),
    "unread": mix((3, one_of(">")), (1, one_of("0")), (1, ID)),
    "group": mostly(one_of("g1 g1 g2"), one_of("g3", b"")),
    "consumer": mostly(one_of("c1 c2 c3"), one_of(b"", b"\xff")),
    "length": mostly(between(0, 60), one_of("-1 x", 2**63 - 1)),
    "entries": mostly(between(0, 60), one_of("-1 -2 x")),
    "minidle": mostly(one_of("0 0 0 1000000"), one_of("-1 x")),
    "idle": mostly(one_of("0 5000000"), one_of("-5000000 x")),
    "ledger": one_of("ledger"),
    "ledgerid": mostly(prefixed((b"9999999999999-",), between(0, 50)), one_of("x 0 + 9999999999999")),
    "producer": mostly(one_of("p1 p1 p2"), one_of(b"", b"\xff")),
    "messagename": mostly(between(0, 8), between(0, 500), one_of(b"", b"i" * 100)),
    "duration": mostly(one_of("100 1000 86400"), one_of("0 86401 x")),
    "deliverytime": one_of("1000 -1 x", 1000 * YEAR_2100),

    "callingscript": one_of(*lua.CALLING_SCRIPTS),
    "valuescript": one_of(*lua.VALUE_SCRIPTS),
    "numberscript": one_of(*lua.NUMBER_SCRIPTS),
    "digest": mostly(one_of(*lua.DIGESTS), one_of("x", "0" * 40)),
    "library": one_of(*lua.LIBRARIES),
    "libraryname": one_of("one two none"),
    "function": one_of("call CALL read none"),
}

# What a damaged command gets in the place of a word. None is a number, which might become a short time to live.
JUNK = one_of("junk NX COUNT -x", b"", b"\xff")
