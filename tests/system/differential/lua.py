"""The scripts and function libraries that random commands choose from."""

import hashlib


def lines(text):
    return [line.strip().encode() for line in text.strip().splitlines()]


# Their arguments are a command.
CALLING_SCRIPTS = [
    shebang + protocol + body
    for shebang in (b"", b"", b"", b"#!lua\n", b"#!lua flags=no-writes,allow-stale\n")
    for protocol in (b"", b"redis.setresp(3) ")
    for body in lines("""
        return redis.call(unpack(ARGV))
        return redis.pcall(unpack(ARGV))
        return {pcall(redis.call, unpack(ARGV))}
        local reply = redis.pcall(unpack(ARGV)) return {type(reply), type(reply) == 'table' and #reply, reply}
    """)
]

# They take any keys and arguments.
VALUE_SCRIPTS = lines("""
    return {KEYS, ARGV, #KEYS}
    return {1.9, -1.9, true, false, ARGV[1], type, nil, 2}
    redis.setresp(3) return {true, false}
    return {{ok = ARGV[1]}, {err = ARGV[1]}, {big_number = ARGV[1]}, {double = #KEYS / 3}}
    return {{map = {[KEYS[1] or 1] = ARGV}}, {set = {[KEYS[1] or 1] = 1}}}
    return {verbatim_string = {format = 'txt', string = ARGV[1]}}
    return {redis.error_reply(ARGV[1]), redis.status_reply(ARGV[1]), redis.sha1hex(ARGV[1])}
    return {cjson.encode(ARGV), cjson.decode(cjson.encode(KEYS))}
    return cjson.decode(ARGV[1])
    return {cmsgpack.pack(KEYS, ARGV), cmsgpack.unpack(cmsgpack.pack(ARGV))}
    return {cmsgpack.unpack_one(ARGV[1])}
    return {struct.unpack('>I2c0', struct.pack('>I2c0', #ARGV[1], ARGV[1]))}
    math.randomseed(#ARGV[1]) return {math.random(1000), math.random(-5, 5)}
    error(ARGV[1])
    return _G[ARGV[1]]
    string[ARGV[1] or 1] = 1
    return +
""") + [b"#!lua flags=other\nreturn 1", b"#!other\nreturn 1"]

# Their arguments are a float and an integer, either of which may be malformed.
NUMBER_SCRIPTS = [b"local x, n = tonumber(ARGV[1]), tonumber(ARGV[2]) if x ~= x or n ~= n then return end " + body
                  for body in lines("""
    return {x, n, {double = x}}
    return {redis.call('ECHO', x), redis.call('ECHO', n)}
    return {cmsgpack.pack(x, n), cjson.encode{x, n}}
    return {struct.pack('>d f !4 b i', x, x, n % 256, n % 2^32), struct.unpack('<i3', struct.pack('<i3', n % 2^24))}
    return {bit.tohex(n), bit.bxor(n, 255), bit.arshift(n, 3)}
""")]

DIGESTS = [hashlib.sha1(source).hexdigest().encode() for source in VALUE_SCRIPTS]

# Each has one function, since the order in which FUNCTION LIST gives several is open.
LIBRARIES = [
    b"#!lua name=%b\nlocal function run(keys, args) return redis.call(unpack(args)) end\n%b" % (name, registration)
    for name in (b"one", b"two")
    for registration in lines("""
        redis.register_function('call', run)
        redis.register_function{function_name = 'read', callback = run, flags = {'no-writes'}, description = 'reads'}
        redis.register_function('not valid', run)
    """)
]
