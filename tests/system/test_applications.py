"""Unmodified clients and job queues. Each test runs on Ketch and on Redis, and expects the same of both."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

APPS = Path(__file__).parent / "apps"


@pytest.fixture
def start(either_server):
    """start(*command) runs a program in apps/, with the server in REDIS_URL. Its processes end with the test."""
    def end(process):
        with process, contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)

    def start(*command, **options):
        environment = {**os.environ, "REDIS_URL": f"redis://127.0.0.1:{either_server.port}/0"}
        process = subprocess.Popen(command, cwd=APPS, env=environment, stdin=subprocess.DEVNULL,
                                   start_new_session=True, **options)
        processes.callback(end, process)
        return process

    with contextlib.ExitStack() as processes:
        yield start


@pytest.fixture
def outcome_of(start):
    """outcome_of(*command) runs a program to its end, and returns the JSON on its last line."""
    def run(*command):
        process = start(*command, stdout=subprocess.PIPE, text=True)
        output = process.communicate(timeout=90)[0]
        assert process.returncode == 0, output
        return json.loads(output.splitlines()[-1])

    return run


@pytest.mark.parametrize("library", ["ioredis", "node_redis", "bullmq"])
def test_node_library_passes_its_checks(start, library):
    assert (APPS / "node_modules").is_dir(), f"run npm ci in {APPS}, as scripts/test does"
    assert start("node", f"{library}.test.js").wait(90) == 0


def test_rq_finishes_its_jobs(outcome_of):
    assert outcome_of(sys.executable, "rq_app.py") == {
        "order": ["urgent", "first", "flaky", "broken", "scheduled", "dependent", "flaky"],
        "jobs": {"urgent": ["finished", "URGENT"], "first": ["finished", "FIRST"], "flaky": ["finished", "FLAKY"],
                 "broken": ["failed", None], "scheduled": ["finished", "SCHEDULED"],
                 "dependent": ["finished", "DEPENDENT"], "orphan": ["deferred", None], "cancelled": ["canceled", None]},
        "error": "RuntimeError: broken failed",
        "registries": {"queued": 0, "started": 0, "scheduled": 0, "finished": 4, "failed": 1, "deferred": 1},
    }


def test_celery_finishes_its_jobs(start, outcome_of):
    start(sys.executable, "-m", "celery", "--app", "celery_app", "worker", "--hostname", "worker@test",
          "--concurrency", "2", "--without-mingle")
    assert outcome_of(sys.executable, "celery_app.py") == {
        "single": 5,
        "chain": 10,
        "group": [2 * number for number in range(20)],
        "chord": 90,
        "delayed": 2,
        "retried": 2,
        "broken": ["FAILURE", "no luck"],
        "workers": [{"worker@test": {"ok": "pong"}}],
        "runs": {"add": 35, "total": 1, "flaky": 3, "broken": 1},
    }


def test_sidekiq_finishes_its_jobs(start, outcome_of):
    start("sidekiq", "--require", "./sidekiq_jobs.rb", "--concurrency", "3", "--queue", "urgent", "--queue", "default")
    assert outcome_of("ruby", "sidekiq_app.rb") == {
        "runs": {"urgent": 1, "scheduled": 1, "flaky": 2, "broken": 1} | {f"bulk {number}": 1 for number in range(20)},
        "dead": [[["broken", 1], "broken failed"]],
        "sizes": {"enqueued": 0, "scheduled": 0, "retries": 0},
        "queues": ["default", "urgent"],
        "workers": [[3, ["urgent", "default"]]],
    }
