"""What ioredis_counters.js does, with redis-py."""

import contextlib
import json
import os
import select
import sys

import redis

# By default redis-py 4.3 asks the owner of the first slots for a new map, and never recovers if that is the dead node.
cluster = redis.RedisCluster.from_url(os.environ["REDIS_URL"], dynamic_startup_nodes=False)
report = {"acknowledged": {}, "values": {}, "errors": 0}


def increment(key):
    while True:
        # This version trips over an ASK that names a node without slots. The command has not run, and MOVED follows.
        with contextlib.suppress(AttributeError):
            return cluster.incr(key)


while True:
    asked = select.select([sys.stdin], [], [], 0.01)[0]
    if asked and not sys.stdin.readline():
        break
    for key in (f"redis-py:{index}" for index in range(100)):
        try:
            report["values"][key] = increment(key)
            report["acknowledged"][key] = report["acknowledged"].get(key, 0) + 1
        except (redis.RedisError, redis.exceptions.RedisClusterException):
            report["errors"] += 1
    if asked:
        print(json.dumps(report), flush=True)
