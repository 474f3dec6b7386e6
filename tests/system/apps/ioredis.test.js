import assert from "node:assert/strict";
import { test } from "node:test";

import Redis from "ioredis";

import { address, waitFor } from "./support.js";

function connect(t, options = {}) {
  const client = new Redis({ ...address, ...options });
  t.after(() => client.disconnect());
  return client;
}

test("commands that are pipelined by the library keep their order", async (t) => {
  const client = connect(t, { enableAutoPipelining: true });
  const counts = Array.from({ length: 1000 }, (_, index) => index + 1);
  assert.deepEqual(await Promise.all(counts.map(() => client.incr("counter"))), counts);
});

test("a transaction reports each command, and is aborted by a change to a watched key", async (t) => {
  const [client, rival] = [connect(t), connect(t)];
  const [stored, [error], read] = await client.multi().hset("user", { name: "Ada" }).incr("user").hgetall("user").exec();
  assert.deepEqual([stored, read], [[null, 1], [null, { name: "Ada" }]]);
  assert.match(error.message, /^WRONGTYPE/);

  await client.watch("user");
  await rival.del("user");
  assert.equal(await client.multi().set("user", "x").exec(), null);
});

test("a script takes binary arguments, and is sent again after a flush", async (t) => {
  const client = connect(t);
  client.defineCommand("swap", { numberOfKeys: 1, lua: "return redis.call('SET', KEYS[1], ARGV[1], 'GET')" });
  const bytes = Buffer.from([0, 255, 13, 10]);
  assert.equal(await client.swapBuffer("blob", bytes), null);
  await client.script("FLUSH");
  assert.deepEqual(await client.swapBuffer("blob", "text"), bytes);
});

test("a subscriber that is killed subscribes again", async (t) => {
  const [client, subscriber] = [connect(t), connect(t)];
  const heard = [];
  subscriber.on("message", (channel, message) => heard.push([channel, message]));
  await subscriber.subscribe("news");
  assert.equal(await client.publish("news", "before"), 1);
  await waitFor(() => heard.length === 1);

  assert.equal(await client.client("KILL", "TYPE", "pubsub"), 1);
  await waitFor(() => client.publish("news", "after"));
  await waitFor(() => heard.length === 2);
  assert.deepEqual(heard, [["news", "before"], ["news", "after"]]);
});

test("a scan stream yields every key", async (t) => {
  const client = connect(t);
  const keys = Array.from({ length: 500 }, (_, index) => `scanned:${index}`);
  await client.mset(keys.flatMap((key) => [key, "x"]));
  const batches = await client.scanStream({ match: "scanned:*" }).toArray();
  assert.deepEqual(new Set(batches.flat()), new Set(keys));
});

test("a monitor shows what another client runs", async (t) => {
  const client = connect(t, { db: 3 });
  await client.ping();
  const monitor = await client.monitor();
  t.after(() => monitor.disconnect());
  const seen = [];
  monitor.on("monitor", (time, words, source, database) => seen.push([database, ...words]));
  await client.set("motto", 'say "hi"');
  await waitFor(() => seen.length > 0);
  assert.deepEqual(seen, [["3", "set", "motto", 'say "hi"']]);
});
