// Takes a job from the named queue and never finishes it.

import { Worker } from "bullmq";

import { address as connection } from "./support.js";

new Worker(process.argv[2], () => new Promise(() => {}), { connection, lockDuration: 500, skipStalledCheck: true });
