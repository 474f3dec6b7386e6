"""Enqueues jobs, lets an RQ worker drain the queues, and prints what became of them."""

import json
import os
import subprocess
from datetime import datetime, timezone

from redis import Redis
from rq import Queue, Retry

db = Redis.from_url(os.environ["REDIS_URL"])


def shout(name, failures):
    db.rpush("order", name)
    if db.hincrby("runs", name) <= failures:
        raise RuntimeError(f"{name} failed")
    return name.upper()


def main():
    urgent, queue = Queue("urgent", connection=db), Queue(connection=db)
    jobs = {}

    def enqueue(name, failures=0, into=queue, **options):
        jobs[name] = into.enqueue("rq_app.shout", name, failures, **options)

    enqueue("first")
    enqueue("dependent", depends_on=jobs["first"])
    enqueue("flaky", failures=1, retry=Retry(max=1))
    enqueue("broken", failures=1)
    enqueue("orphan", depends_on=jobs["broken"])
    enqueue("cancelled")
    jobs["cancelled"].cancel()
    enqueue("urgent", into=urgent)
    jobs["scheduled"] = queue.enqueue_at(datetime(2020, 1, 1, tzinfo=timezone.utc), "rq_app.shout", "scheduled", 0)

    subprocess.run(["rq", "worker", "--url", os.environ["REDIS_URL"], "--burst", "--with-scheduler", "urgent",
                    "default"], check=True)

    registries = {name: getattr(queue, f"{name}_job_registry").count
                  for name in ("started", "scheduled", "finished", "failed", "deferred")}
    print(json.dumps({
        "order": [name.decode() for name in db.lrange("order", 0, -1)],
        "jobs": {name: [job.get_status(), job.return_value()] for name, job in jobs.items()},
        "error": jobs["broken"].latest_result().exc_string.splitlines()[-1],
        "registries": {"queued": queue.count, **registries},
    }))


if __name__ == "__main__":
    main()
