import assert from "node:assert/strict";
import { setTimeout } from "node:timers/promises";

// Without it, each library would fall back on whatever listens on port 6379.
export const url = process.env.REDIS_URL;
assert(url, "REDIS_URL must name the server under test");

export const address = { host: new URL(url).hostname, port: Number(new URL(url).port) };

// The timeout only ends a wait that has failed, so it is long.
export async function waitFor(condition) {
  const deadline = Date.now() + 30_000;
  while (!(await condition())) {
    assert(Date.now() < deadline, `waited in vain for ${condition}`);
    await setTimeout(5);
  }
}
