import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { test } from "node:test";

import { FlowProducer, Queue, QueueEvents, Worker } from "bullmq";

import { address as connection, waitFor } from "./support.js";

function closing(t, part) {
  t.after(() => part.close());
  return part;
}

// Returns the queue, and a function that waits for the result of one of its jobs.
function open(t, name) {
  const events = closing(t, new QueueEvents(name, { connection, lastEventId: "0" }));
  return [closing(t, new Queue(name, { connection })), (job) => job.waitUntilFinished(events, 30_000)];
}

function work(t, queue, processor, options = {}) {
  closing(t, new Worker(queue.name, processor, { connection, ...options }));
}

test("jobs run by priority, and a delayed one not before its time", async (t) => {
  const [queue, resultOf] = open(t, "ordered");
  const distant = await queue.add("distant", {}, { delay: 3_600_000 });
  await queue.addBulk([3, 1, 2].map((priority) => ({ name: `priority ${priority}`, opts: { priority } })));
  const order = [];
  work(t, queue, async (job) => {
    order.push(job.name);
    return Date.now();
  });
  await waitFor(() => order.length === 3);

  const delayed = await queue.add("delayed", {}, { delay: 200 });
  assert((await resultOf(delayed)) >= delayed.timestamp + 200);
  assert.equal(await distant.getState(), "delayed");
  await distant.promote();
  await resultOf(distant);
  assert.deepEqual(order, ["priority 1", "priority 2", "priority 3", "delayed", "distant"]);
});

test("a failing job is retried until its attempts run out", async (t) => {
  const [queue, resultOf] = open(t, "retried");
  work(t, queue, async (job) => {
    if (job.attemptsMade < job.data.failures) throw new Error(`failure ${job.attemptsMade + 1}`);
    return { attempt: job.attemptsMade + 1 };
  });
  const options = { attempts: 3, backoff: { type: "exponential", delay: 10 } };
  assert.deepEqual(await resultOf(await queue.add("flaky", { failures: 2 }, options)), { attempt: 3 });
  await assert.rejects(resultOf(await queue.add("broken", { failures: 9 }, options)), { message: "failure 3" });
  assert.deepEqual(await queue.getJobCounts("completed", "failed", "delayed"), { completed: 1, failed: 1, delayed: 0 });
});

test("the parent in a flow runs after its children, with their results", async (t) => {
  const [queue, resultOf] = open(t, "flow");
  const node = (value, ...children) => ({ name: "sum", queueName: queue.name, data: { value }, children });
  const flow = await closing(t, new FlowProducer({ connection })).add(node(1, node(2, node(4), node(8)), node(16)));
  assert.equal(await flow.job.getState(), "waiting-children");

  const sum = async (job) => Object.values(await job.getChildrenValues()).reduce((a, b) => a + b, job.data.value);
  work(t, queue, sum, { concurrency: 4 });
  assert.equal(await resultOf(flow.job), 31);
  assert.equal(await queue.getCompletedCount(), 5);
});

test("the job of a worker that is killed goes to another", async (t) => {
  const [queue, resultOf] = open(t, "rescued");
  const job = await queue.add("long", {});
  const doomed = fork("bullmq_stuck_worker.js", [queue.name]);
  t.after(() => doomed.kill("SIGKILL"));
  await waitFor(() => job.isActive());
  doomed.kill("SIGKILL");
  await once(doomed, "exit");

  work(t, queue, async (rescued) => ({ starts: rescued.attemptsStarted }), { stalledInterval: 100 });
  assert.deepEqual(await resultOf(job), { starts: 2 });
  assert.deepEqual(await queue.getJobCounts("completed", "failed", "active"), { completed: 1, failed: 0, active: 0 });
});
