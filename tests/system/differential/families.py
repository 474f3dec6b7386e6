"""The forms of every data command, in the syntax that grammar.py reads."""

from typing import Callable, NamedTuple

from .rules import (claimed_entries, distances, exact, kind, pending_entries, scan, shape, stream_info, times,
                    unordered, unordered_pairs)


class Form(NamedTuple):
    syntax: str
    rule: Callable = exact
    weight: float = 1
    # Commands to run around it, with ";" between them. A command that leaves its mark by chance runs on a copy.
    before: str = ""
    after: str = ""
    # Cut short or given a wrong word, it could turn into a command that its rule does not fit.
    fragile: bool = False


def forms(text, rule=exact, weight=1):
    return [Form(line.strip(), rule, weight) for line in text.strip().splitlines()]


def blocking(text):
    """These wait for a millisecond when they find nothing, so they are rare."""
    return forms(text, weight=0.1)


def on_scratch(before, syntax, rule=exact, after="", fragile=False):
    return Form(syntax, rule, before=before, after=f"{after}; DEL scratch", fragile=fragile)


DEADLINE = "EX seconds | PX milliseconds | EXAT unixseconds | PXAT unixmilliseconds"
CONDITION = "NX | XX | GT | LT"
WHOLE_SCAN = "0 [MATCH pattern] COUNT 1000000"

ANY_WRITE = ("SET string value | HSET hash {member value} | RPUSH list {value} | SADD set {member}"
             " | ZADD zset {number member} | XADD stream newid member value")

KEYS = [
    Form(ANY_WRITE, weight=8),
    *forms(f"""
        (DEL | UNLINK) {{key}}
        (EXISTS | TOUCH) {{key}}
        TYPE key
        (RENAME | RENAMENX) key key
        COPY key key [{{DB db | REPLACE}}]
        MOVE key db
        DBSIZE
        EXPIRE key seconds [{{{CONDITION}}}]
        PEXPIRE key milliseconds [{{{CONDITION}}}]
        EXPIREAT key (unixseconds | unixseconds | past) [{{{CONDITION}}}]
        PEXPIREAT key (unixmilliseconds | unixmilliseconds | past) [{{{CONDITION}}}]
        PERSIST key
    """),
    *forms("""
        SELECT db
        SWAPDB db db
        (FLUSHDB | FLUSHALL) [SYNC | ASYNC]
    """, weight=0.05),
    Form("(TTL | PTTL | EXPIRETIME | PEXPIRETIME) key", times),
    on_scratch("SET scratch value PXAT unixmilliseconds", "(EXPIRETIME | PEXPIRETIME) scratch"),
    Form("KEYS pattern", unordered),
    Form(f"SCAN {WHOLE_SCAN} [TYPE type]", scan(unordered), fragile=True),
    Form("(SCAN | (HSCAN | SSCAN | ZSCAN) key) (badcursor | 0 (COUNT (0 | -1 | X) | MATCH | JUNK))", fragile=True),
    Form("RANDOMKEY", shape),
    Form("OBJECT (ENCODING | REFCOUNT | IDLETIME | FREQ) key", kind),
    Form("OBJECT HELP", kind, 0.1),
]

PAST = "(EXAT | PXAT) past"
COMPARISON = "(IFEQ | IFNE) letter | (IFDEQ | IFDNE) stringdigest"
COUNTING = f"SATURATE | {DEADLINE} | {PAST} | PERSIST | ENX"
STRINGS = [
    Form(f"SET string (value | letter) [{{NX | XX | GET | KEEPTTL | {DEADLINE} | {PAST}}}]", weight=4),
    Form(f"SET string letter {{NX | XX | KEEPTTL | {COMPARISON} | {COMPARISON}}} [{DEADLINE}]", weight=2),
    # With GET, Redis answers twice if a digest has the wrong length.
    Form("SET string letter ((IFEQ | IFNE) letter | (IFDEQ | IFDNE) sounddigest) GET", fragile=True),
    Form(f"INCREX counter [BYINT integer] [{{(LBOUND | UBOUND) integer | {COUNTING}}}]", weight=2),
    Form(f"INCREX counter [{{(LBOUND | UBOUND) float | {COUNTING}}}] BYFLOAT float [SATURATE | BYINT 1]", weight=2),
    *forms(f"""
        SET counter (integer | float)
        (GET | GETDEL | STRLEN | DIGEST) (string | counter)
        DELEX string [{COMPARISON}]
        MSETEX #{{string value}} [{{NX | XX | KEEPTTL | {DEADLINE}}}]
        (SETNX | GETSET | APPEND) string value
        SETEX string seconds value
        PSETEX string milliseconds value
        GETEX string [{{PERSIST | {DEADLINE} | {PAST}}}]
        (MSET | MSETNX) {{string value}}
        MGET {{string | key}}
        (GETRANGE | SUBSTR) (string | counter) index index
        SETRANGE string offset member
        (INCR | DECR) counter
        (INCRBY | DECRBY) counter integer
        INCRBYFLOAT counter float
    """),
    # Its time grows with the product of the lengths.
    on_scratch("SET scratch member", "LCS (string scratch | scratch string) [{LEN | IDX | MINMATCHLEN index"
               " | WITHMATCHLEN}]"),
]

FIELD = "GET width fieldoffset | SET width fieldoffset fieldvalue | INCRBY width fieldoffset integer"
BITMAPS = [
    Form("SETBIT bitmap bitoffset bit", weight=3),
    Form(f"BITFIELD bitmap [{{{FIELD} | OVERFLOW (WRAP | SAT)}}]", weight=3),
    # A write that fails still makes the string longer. Redis tells neither WATCH nor its replicas, and Ketch does.
    on_scratch("COPY bitmap scratch", f"BITFIELD scratch OVERFLOW FAIL {{{FIELD} | OVERFLOW (WRAP | SAT | FAIL)}}",
               after="GET scratch"),
    on_scratch("COPY bitmap scratch", "BITFIELD scratch [OVERFLOW (WRAP | FAIL)] SET width fieldoffset integer",
               after="GET scratch"),
    *forms("""
        GETBIT bitmap bitoffset
        BITCOUNT bitmap [index index [BYTE | BIT]]
        BITPOS bitmap bit [index [index [BYTE | BIT]]]
        BITOP (AND | OR | XOR | NOT | DIFF | DIFF1 | ANDOR | ONE) bitmap {bitmap}
        BITOP NOT bitmap bitmap
        BITFIELD_RO bitmap [{GET width fieldoffset | GET width fieldoffset | OVERFLOW SAT | SET width 0 1}]
        GET bitmap
    """),
]

HYPERLOGLOGS = [
    # Redis keeps the elements that came before it met a damaged run. Ketch changes nothing then.
    Form("PFADD soundhll [<element>]", weight=5),
    Form("PFADD key [element]", weight=0.3, fragile=True),
    Form("PFCOUNT {hll}"),
    Form("PFMERGE hll [{hll}]", weight=0.3),
    Form("GET hll"),
    Form("PFDEBUG (ENCODING | DECODE | JUNK) hll", weight=0.5),
    Form("PFDEBUG (TODENSE | GETREG) hll", weight=0.02),
    on_scratch("PFADD scratch {element}; APPEND scratch member", "(PFCOUNT | PFMERGE) scratch [hll]"),
]

HASHES = [
    Form("(HSET | HSET | HMSET) hash <member value>", weight=4),
    *forms("""
        HSET hash member (integer | float)
        HSETNX hash member value
        (HGET | HEXISTS | HSTRLEN) hash member
        (HMGET | HDEL) hash <member>
        HLEN hash
        HINCRBY hash member integer
        HINCRBYFLOAT hash member float
    """),
    Form("(HKEYS | HVALS) hash", unordered),
    Form("HGETALL hash", unordered_pairs),
    Form("HRANDFIELD hash [draws [WITHVALUES]]", shape),
    Form(f"HSCAN hash {WHOLE_SCAN}", scan(unordered_pairs), fragile=True),
    Form(f"HSCAN hash {WHOLE_SCAN} NOVALUES", scan(unordered), fragile=True),
]

FIELD_EXPIRY = [
    Form("HSET hash <member value>", weight=3),
    *forms(f"""
        HEXPIRE hash seconds [{CONDITION}] FIELDS #<member>
        HPEXPIRE hash milliseconds [{{{CONDITION}}}] FIELDS #<member> [{CONDITION} | FIELDS #<member>]
        HEXPIREAT hash (unixseconds | unixseconds | past) [{CONDITION}] FIELDS #<member>
        HPEXPIREAT hash (unixmilliseconds | unixmilliseconds | past) [{CONDITION}] FIELDS #<member>
        (HPERSIST | HGETDEL) hash FIELDS #<member>
        HGETEX hash [PERSIST | {DEADLINE} | {PAST}] FIELDS #<member>
        HGETEX hash {{PERSIST | {DEADLINE} | FIELDS #<member> | FIELDS #<member>}}
        HSETEX hash [{{FNX | FXX | KEEPTTL | {DEADLINE} | {PAST}}}] FIELDS #<member value>
        HSETEX hash FIELDS #<member value> {{FNX | FXX | KEEPTTL | {DEADLINE} | FIELDS #<member value>}}
    """),
    Form("(HTTL | HPTTL | HEXPIRETIME | HPEXPIRETIME) hash FIELDS #<member>", times, 2),
]

SIDE = "(LEFT | RIGHT)"
LISTS = [
    Form("(LPUSH | RPUSH) list <value>", weight=5),
    *forms(f"""
        (LPUSHX | RPUSHX) list {{value}}
        (LPOP | RPOP) list [count]
        LLEN list
        LINDEX list index
        LRANGE list index index
        LSET list smallindex value
        LINSERT list (BEFORE | AFTER) member value
        LREM list index member
        LPOS list member [{{RANK index | COUNT count | MAXLEN count}}]
        RPOPLPUSH list list
        LMOVE list list {SIDE} {SIDE}
        LMPOP #{{list}} {SIDE} [COUNT count]
    """),
    Form("LTRIM list index index", weight=0.3),
    *blocking(f"""
        (BLPOP | BRPOP) {{list}} timeout
        BRPOPLPUSH list list timeout
        BLMOVE list list {SIDE} {SIDE} timeout
        BLMPOP timeout #{{list}} {SIDE} [COUNT count]
    """),
]

SETS = [
    Form("SADD set (<member> | <number>)", weight=5),
    *forms("""
        (SREM | SMISMEMBER) set <member>
        SISMEMBER set member
        SCARD set
        SMOVE set set member
        (SINTERSTORE | SUNIONSTORE | SDIFFSTORE) set {set}
        SINTERCARD #{set} [LIMIT count]
    """),
    Form("SMEMBERS set", unordered),
    Form("(SINTER | SUNION | SDIFF) {set}", unordered, 2),
    Form("SRANDMEMBER set [draws]", shape),
    on_scratch("COPY set scratch", "SPOP scratch [count]", shape, after="SCARD scratch"),
    Form(f"SSCAN set {WHOLE_SCAN}", scan(unordered), fragile=True),
]

LIMIT = "LIMIT index index"
COMBINING = "WEIGHTS {float} | AGGREGATE (SUM | MIN | MAX | COUNT)"
OPERANDS = "#{zset | zset | set}"
# A range of members is defined only where all scores are equal. The second step turns -0 into 0.
EQUAL_SCORES = "ZUNIONSTORE scratch 1 zset WEIGHTS 0; ZUNIONSTORE scratch 2 scratch scratch WEIGHTS 1 -1"
SORTED_SETS = [
    Form("ZADD zset <number member>", weight=2),
    Form("ZADD zset [{NX | XX | GT | LT | CH | INCR}] {float member}", weight=4),
    *forms(f"""
        ZINCRBY zset float member
        (ZREM | ZMSCORE) zset <member>
        ZSCORE zset member
        ZCARD zset
        (ZRANK | ZREVRANK) zset member [WITHSCORE]
        ZCOUNT zset score score
        ZRANGE zset index index [{{REV | WITHSCORES | {LIMIT}}}]
        ZRANGE zset score score BYSCORE [{{REV | WITHSCORES | {LIMIT}}}]
        ZREVRANGE zset index index [WITHSCORES]
        (ZRANGEBYSCORE | ZREVRANGEBYSCORE) zset score score [{{WITHSCORES | {LIMIT}}}]
        (ZPOPMIN | ZPOPMAX) zset [count]
        ZMPOP #{{zset}} (MIN | MAX) [COUNT count]
        (ZUNION | ZINTER) {OPERANDS} [{{{COMBINING} | WITHSCORES}}]
        ZDIFF {OPERANDS} [WITHSCORES]
        ZINTERCARD {OPERANDS} [LIMIT count]
    """),
    *forms(f"""
        ZRANGESTORE zset zset (index index | score score BYSCORE) [{{REV | {LIMIT}}}]
        ZREMRANGEBYRANK zset index index
        ZREMRANGEBYSCORE zset score score
        (ZUNIONSTORE | ZINTERSTORE) zset {OPERANDS} [{{{COMBINING}}}]
        ZDIFFSTORE zset {OPERANDS}
    """, weight=0.4),
    on_scratch(EQUAL_SCORES, f"(ZRANGEBYLEX | ZREVRANGEBYLEX) scratch lex lex [{LIMIT}]"),
    on_scratch(EQUAL_SCORES, f"(ZRANGE | ZRANGESTORE zset) scratch lex lex BYLEX [{{REV | WITHSCORES | {LIMIT}}}]"),
    on_scratch(EQUAL_SCORES, "(ZLEXCOUNT | ZREMRANGEBYLEX) scratch lex lex", after="ZRANGE scratch 0 -1"),
    Form("ZRANDMEMBER zset [draws [WITHSCORES]]", shape),
    Form(f"ZSCAN zset {WHOLE_SCAN}", scan(unordered_pairs), fragile=True),
    *blocking("""
        (BZPOPMIN | BZPOPMAX) {zset} timeout
        BZMPOP timeout #{zset} (MIN | MAX) [COUNT count]
    """),
]

SORT_OPTIONS = "ASC | DESC | LIMIT index index | GET lookup"
# In Redis, sorting a sorted set changes its encoding for good, and with it the fate of a later score of -0.
# Its SORT also fails on the errno that an earlier overflow has left. Reading a score clears that.
SORT_SOURCE = "ZADD scratch XX 1 A; COPY (list | set | zset) scratch"
SORTING = [
    *forms("""
        (RPUSH list | SADD set) {1 | 2 | 3 | number}
        ZADD zset {float (1 | 2 | 3)}
        SET counter float
        HSET hash member number
    """),
    on_scratch(SORT_SOURCE, f"(SORT | SORT_RO) scratch [{{{SORT_OPTIONS} | BY weights}}]", fragile=True),
    on_scratch(SORT_SOURCE, f"SORT scratch [{{{SORT_OPTIONS} | BY weights}}] STORE scratch",
               after="LRANGE scratch 0 -1", fragile=True),
    on_scratch(SORT_SOURCE, f"SORT scratch ALPHA [{{{SORT_OPTIONS}}}] STORE list", fragile=True),
    # Equal weights leave the order open under ALPHA, and so does a set that is not sorted.
    on_scratch(SORT_SOURCE, f"(SORT | SORT_RO) scratch ALPHA [{{{SORT_OPTIONS}}}]"),
    on_scratch(SORT_SOURCE, "(SORT | SORT_RO) scratch BY weights ALPHA", unordered),
    on_scratch("(RPUSH scratch {member} | ZADD scratch {number member})",
               f"SORT scratch BY nosort [{{{SORT_OPTIONS}}}]"),
]

POINT = "longitude latitude"
CENTER = f"(FROMMEMBER member | FROMLONLAT {POINT}) (BYRADIUS distance unit | BYBOX distance distance unit)"
DETAILS = "[{WITHCOORD | WITHDIST | WITHHASH | ASC | DESC}]"
RADIUS = f"(GEORADIUS geo {POINT} | GEORADIUSBYMEMBER geo member) distance unit"
READ_ONLY_RADIUS = f"(GEORADIUS_RO geo {POINT} | GEORADIUSBYMEMBER_RO geo member) distance unit"
GEO = [
    Form(f"GEOADD geo [NX | XX | CH | XX CH | NX XX] {{{POINT} member}}", weight=6),
    *forms(f"""
        (GEOPOS | GEOHASH) geo [{{member}}]
        GEODIST geo member member [unit]
        GEOSEARCH geo {CENTER} (ASC | DESC) {DETAILS}
        {RADIUS} (ASC | DESC) {DETAILS}
    """),
    *forms(f"""
        GEOSEARCH geo {CENTER} {DETAILS}
        {READ_ONLY_RADIUS} {DETAILS}
    """, unordered),
    Form(f"(GEOSEARCH geo {CENTER} | {RADIUS} | {READ_ONLY_RADIUS}) COUNT count WITHDIST {DETAILS}", distances, 2),
    Form(f"(GEOSEARCH geo {CENTER} | {RADIUS} | {READ_ONLY_RADIUS}) COUNT count ANY", shape),
    on_scratch("", f"GEOSEARCHSTORE scratch geo {CENTER} [{{ASC | DESC | STOREDIST}}]",
               after="ZRANGE scratch 0 -1 WITHSCORES"),
    on_scratch("", f"GEOSEARCHSTORE scratch geo {CENTER} COUNT count [ANY]", after="ZCARD scratch"),
    on_scratch("", f"{RADIUS} (STORE | STOREDIST) scratch", after="ZRANGE scratch 0 -1 WITHSCORES"),
]

POLICY = "KEEPREF | DELREF | ACKED"
TRIM = f"(MAXLEN [= | ~] length | MINID [= | ~] id) [LIMIT count] [{POLICY}]"
READ_FROM = "(id | 0 | $ | +)"
READ = f"STREAMS (stream {READ_FROM} | stream stream {READ_FROM} {READ_FROM})"
READ_GROUP = "STREAMS (stream unread | stream stream unread unread)"
STREAMS = [
    Form("XADD stream newid (A value | A value B value | {member value})", weight=10),
    Form(f"XADD stream {{NOMKSTREAM | {TRIM}}} newid A value"),
    on_scratch("", "XADD scratch * {member value}", shape, after="XLEN scratch"),
    on_scratch("XADD scratch lastid A B", "XADD scratch (* | lastid | 9223372036854775808-*) A B"),
    Form(f"XREADGROUP GROUP group consumer [{{COUNT count | COUNT 2 | NOACK}}] {READ_GROUP}", weight=4),
    Form(f"XREADGROUP GROUP group consumer CLAIM minidle [COUNT count | COUNT 2 | NOACK] {READ_GROUP}",
         claimed_entries, 2),
    Form("XNACK stream group (SILENT | FAIL | FATAL) [FORCE] IDS #<id> [{RETRYCOUNT count | FORCE}]", weight=2),
    *forms(f"""
        XDELEX stream [{POLICY}] IDS #{{id}} [{POLICY}]
        XACKDEL stream group [{POLICY}] IDS #<id>
        XLEN stream
        XRANGE stream start end [COUNT count]
        XREVRANGE stream end start [COUNT count]
        XDEL stream {{id}}
        XTRIM stream {TRIM}
        XREAD [COUNT count] {READ}
        XGROUP CREATE stream group (id | 0 | $) [{{MKSTREAM | ENTRIESREAD entries}}]
        XACK stream group <id>
        XPENDING stream group
        XAUTOCLAIM stream group consumer minidle start [{{COUNT count | JUSTID}}]
    """),
    Form("XCLAIM stream group consumer minidle <id>"
         " [{IDLE idle | TIME deliverytime | RETRYCOUNT count | FORCE | JUSTID | LASTID id}]", weight=2),
    *forms("""
        XSETID stream id [{ENTRIESADDED entries | MAXDELETEDID id}]
        XGROUP SETID stream group (id | 0 | $) [ENTRIESREAD entries]
        XGROUP (CREATECONSUMER | DELCONSUMER) stream group consumer
    """, weight=0.4),
    Form("XGROUP DESTROY stream group", weight=0.1),
    Form("XPENDING stream group [IDLE minidle] start end count [consumer]", pending_entries),
    *forms("""
        XINFO STREAM stream [FULL [COUNT count]]
        XINFO GROUPS stream
        XINFO CONSUMERS stream group
    """, stream_info),
    Form("(XINFO | XGROUP) (HELP | UNKNOWN)", kind, 0.1),
    *blocking(f"""
        XREAD BLOCK block {READ}
        XREADGROUP GROUP group consumer BLOCK block {READ_GROUP}
    """),
    Form(f"XREADGROUP GROUP group consumer BLOCK block CLAIM minidle {READ_GROUP}", claimed_entries, 0.1),
]

# The last ID is far in the future, so the IDs that XADD chooses and their expiry do not depend on the clock.
AHEAD = "XADD ledger 9999999999999-* A B"
IDEMPOTENCE = [
    Form(f"XADD ledger [{TRIM}] (IDMP producer messagename | IDMPAUTO producer) [NOMKSTREAM | IDMPAUTO P] *"
         " {letter letter}", weight=8, before=AHEAD),
    Form("XADD ledger IDMP producer messagename ledgerid A B", weight=0.2),
    Form("XIDMPRECORD (ledger | ledger | counter) producer messagename ledgerid", weight=2),
    Form("XCFGSET (ledger | ledger | counter) [{IDMP-DURATION duration | IDMP-MAXSIZE count}]", weight=0.3),
    Form("XINFO STREAM ledger [FULL]", stream_info, 2),
    Form("XDEL ledger ledgerid", weight=0.3),
    on_scratch("COPY ledger scratch", "RENAME scratch ledger"),
]

# With this family, rounds also put runs of other commands between MULTI and EXEC.
NOT_QUEUED = [Form("WATCH {key}"), Form("(EXEC | DISCARD)", weight=0.2)]
TRANSACTIONS = [*NOT_QUEUED, Form("UNWATCH"), Form(ANY_WRITE, weight=4)]

# Commands whose replies have one right order, since a script passes them on as they are.
SCRIPTED = (f"{ANY_WRITE} | GET string | MGET {{key}} | INCRBY counter integer | INCRBYFLOAT counter float | TYPE key"
            " | DEL {key} | HMGET hash {member} | LRANGE list index index | LPOP list [count] | BLPOP list 0"
            " | ZSCORE zset member | ZRANGE zset index index [WITHSCORES] | ZPOPMIN zset | XRANGE stream start end"
            " | SMISMEMBER set {member} | SELECT db | MULTI | GET | JUNK")

SCRIPTS = [
    Form(f"(EVAL | EVAL | EVAL | EVAL_RO) callingscript 0 ({SCRIPTED})", weight=8, fragile=True),
    Form("EVAL valuescript #{key} {value}", weight=3),
    Form("EVAL numberscript 0 float integer", weight=3, fragile=True),
    Form("(EVALSHA | EVALSHA_RO) digest #{key} {value}"),
    Form("SCRIPT LOAD valuescript"),
    Form("SCRIPT EXISTS {digest}"),
    Form(f"(FCALL | FCALL_RO) function 0 ({SCRIPTED})", weight=3, fragile=True),
    Form("FUNCTION LOAD [REPLACE] library"),
    Form("FUNCTION LIST LIBRARYNAME libraryname [WITHCODE]", unordered, 0.2, fragile=True),
    *forms("""
        (SCRIPT | FUNCTION) (FLUSH [SYNC | ASYNC] | KILL)
        FUNCTION DELETE libraryname
        FUNCTION STATS
    """, weight=0.2),
]

FAMILIES = {
    "keys": KEYS, "strings": STRINGS, "bitmaps": BITMAPS, "hyperloglogs": HYPERLOGLOGS, "hashes": HASHES,
    "field-expiry": FIELD_EXPIRY, "lists": LISTS, "sets": SETS, "sorted-sets": SORTED_SETS, "sorting": SORTING,
    "geo": GEO, "streams": STREAMS, "idempotence": IDEMPOTENCE, "transactions": TRANSACTIONS, "scripts": SCRIPTS,
}

# Valkey misses members of a polygon that spans much of the globe, so these stay within one region.
CORNER = "nearlongitude nearlatitude"
POLYGON = f"BYPOLYGON (3 {CORNER} {CORNER} {CORNER} | #{{{CORNER}}} | 6 {' '.join([CORNER] * 6)})"
# What only Valkey has. Where both have a command, its errors are Redis's, so these forms are not damaged.
VALKEY_OPTIONS = [form._replace(fragile=True) for form in (
    *forms(f"""
        SET string letter [IFEQ letter] [GET]
        DELIFEQ string letter
        BITCOUNT string [index]
        HSETEX hash [NX | XX | NX NX | XX NX] [FNX | FXX] [KEEPTTL | EXAT 4102444800] FIELDS 2 A value letter value
        DEL hash
        ZADD zset <number member>
        GEOADD geo {{{POINT} member}}
        GEOSEARCH geo {POLYGON} (ASC | DESC) [{{WITHDIST | WITHHASH}}]
        GEOSEARCH geo (FROMLONLAT 1 1 {POLYGON} | {POLYGON} (BYRADIUS 1 M | FROMMEMBER A))
    """),
    Form(f"ZSCAN zset {WHOLE_SCAN} NOSCORES", scan(unordered)),
    Form(f"GEOSEARCH geo {POLYGON}", unordered),
    on_scratch("", f"GEOSEARCHSTORE scratch geo {POLYGON} [STOREDIST]", after="ZRANGE scratch 0 -1"),
)]

EVERY_FAMILY = {**FAMILIES, "valkey": VALKEY_OPTIONS}
