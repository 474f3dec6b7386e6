"""Tasks for a Celery worker, with the server as broker and result store. As a program, it prints their results."""

import json
import os

from celery import Celery, chain, chord, group, signals
from redis import Redis

URL = os.environ["REDIS_URL"]
app = Celery("celery_app", broker=URL, backend=URL)
db = Redis.from_url(URL, decode_responses=True)


@signals.task_prerun.connect
def count_run(task, **_):
    db.hincrby("runs", task.name)


@app.task(name="add")
def add(left, right):
    return left + right


@app.task(name="total")
def total(numbers):
    return sum(numbers)


@app.task(name="flaky", bind=True)
def flaky(task):
    if task.request.retries < 2:
        raise task.retry(countdown=0)
    return task.request.retries


@app.task(name="broken")
def broken():
    raise ValueError("no luck")


def main():
    failure = broken.delay()
    results = {
        "single": add.delay(2, 3),
        "chain": chain(add.s(1, 2), add.s(3), add.s(4)).delay(),
        "group": group(add.s(number, number) for number in range(20)).delay(),
        "chord": chord(add.s(number, number) for number in range(10))(total.s()),
        "delayed": add.apply_async((1, 1), countdown=0.2),
        "retried": flaky.delay(),
    }
    outcome = {name: result.get(timeout=60) for name, result in results.items()}
    error = failure.get(timeout=60, propagate=False)
    print(json.dumps(outcome | {
        "broken": [failure.state, str(error)],
        "workers": app.control.ping(["worker@test"], timeout=60),
        "runs": {name: int(count) for name, count in db.hgetall("runs").items()},
    }))


if __name__ == "__main__":
    main()
