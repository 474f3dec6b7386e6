"""What ioredis_counters.js does, with redis-py."""

import json
import os
import select
import sys

import redis

cluster = redis.RedisCluster.from_url(os.environ["REDIS_URL"])
report = {"acknowledged": {}, "values": {}, "errors": 0}

while True:
    asked = select.select([sys.stdin], [], [], 0.01)[0]
    if asked and not sys.stdin.readline():
        break
    for key in (f"redis-py:{index}" for index in range(100)):
        try:
            report["values"][key] = cluster.incr(key)
            report["acknowledged"][key] = report["acknowledged"].get(key, 0) + 1
        except (redis.RedisError, redis.exceptions.RedisClusterException):
            report["errors"] += 1
    if asked:
        print(json.dumps(report), flush=True)
