// Increments counters in a cluster, round after round, until its input ends. Each line of input is answered with a
// report after the next whole round.

import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";

import Redis from "ioredis";

import { address } from "./support.js";

const cluster = new Redis.Cluster([address]);
const keys = Array.from({ length: 100 }, (_, index) => `ioredis:${index}`);
const report = { acknowledged: {}, values: {}, errors: 0 };
let asked = false;
let running = true;
createInterface({ input: process.stdin })
  .on("line", () => (asked = true))
  .on("close", () => (running = false));

async function increment(key) {
  try {
    report.values[key] = await cluster.incr(key);
    report.acknowledged[key] = (report.acknowledged[key] ?? 0) + 1;
  } catch {
    report.errors += 1;
  }
}

while (running) {
  const mustReport = asked;
  await Promise.all(keys.map(increment));
  if (mustReport) {
    asked = false;
    console.log(JSON.stringify(report));
  }
  await setTimeout(10); // It leaves the servers some of the machine.
}
cluster.disconnect();
