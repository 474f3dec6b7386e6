import assert from "node:assert/strict";
import { test } from "node:test";

import { BasicClientSideCache, WatchError, createClient } from "redis";

import { url, waitFor } from "./support.js";

async function connect(t, options = {}) {
  const client = await createClient({ url, RESP: 3, ...options }).connect();
  t.after(() => client.destroy());
  return client;
}

async function connectWithCache(t) {
  const cache = new BasicClientSideCache();
  return [await connect(t, { clientSideCache: cache }), cache];
}

test("RESP3 replies arrive as their own types", async (t) => {
  const client = await connect(t);
  await client.hSet("user", { name: "Ada", born: 1815 });
  await client.zAdd("board", [{ value: "a", score: 1.5 }, { value: "b", score: Infinity }]);
  assert.deepEqual({ ...(await client.hGetAll("user")) }, { name: "Ada", born: "1815" });
  assert.deepEqual(await client.sendCommand(["ZRANGE", "board", "0", "-1", "WITHSCORES"]), [["a", 1.5], ["b", Infinity]]);
  assert.equal(await client.get("missing"), null);
  assert.deepEqual(await client.eval("redis.setresp(3); return {true, {double = 0.5}}"), [true, 0.5]);
});

test("a transaction is aborted by a change to a watched key", async (t) => {
  const [client, rival] = [await connect(t), await connect(t)];
  assert.deepEqual(await client.multi().set("stock", 5).decr("stock").exec(), ["OK", 4]);
  await client.watch("stock");
  await rival.decr("stock");
  await assert.rejects(client.multi().set("stock", 0).exec(), WatchError);
  assert.equal(await client.get("stock"), "3");
});

test("one connection both subscribes and runs commands", async (t) => {
  const client = await connect(t);
  const heard = [];
  await client.subscribe("news", (message) => heard.push(`channel ${message}`));
  await client.pSubscribe("n*", (message) => heard.push(`pattern ${message}`));
  await client.sSubscribe("news", (message) => heard.push(`shard ${message}`));
  assert.deepEqual([await client.publish("news", "a"), await client.sPublish("news", "b")], [2, 1]);
  await waitFor(() => heard.length === 3);
  assert.deepEqual(heard, ["channel a", "pattern a", "shard b"]);
});

test("a cached value is served without the server, until another client changes it", async (t) => {
  const [[client, cache], writer] = [await connectWithCache(t), await connect(t)];
  const serverReads = async () => Number((await writer.info("stats")).match(/keyspace_hits:(\d+)/)[1]);
  await writer.set("price", "1");
  const before = await serverReads();
  for (let count = 0; count < 10; ++count) assert.equal(await client.get("price"), "1");
  assert.equal((await serverReads()) - before, 1);

  await writer.set("price", "2");
  await waitFor(() => cache.size() === 0);
  assert.equal(await client.get("price"), "2");
});

for (const [cause, remove] of Object.entries({
  expiry: (writer) => writer.pExpire("offer", 1),
  "a script": (writer) => writer.eval("redis.call('DEL', 'offer')"),
  "a flush": (writer) => writer.flushAll(),
})) {
  test(`a cached value is dropped when ${cause} removes its key`, async (t) => {
    const [[client, cache], writer] = [await connectWithCache(t), await connect(t)];
    await writer.set("offer", "1");
    assert.deepEqual([await client.get("offer"), cache.size()], ["1", 1]);
    await remove(writer);
    await waitFor(async () => (await client.get("offer")) === null);
  });
}
