// Turns the server's counters into rates, and keeps them. The server itself remembers nothing.

const kHistorySeconds = 900;
const kRecentSeconds = 10;

// What happened between two statuses of one run of the counters. Without the first, every rate is null.
class Interval {
  constructor(before, after) {
    this.before = before;
    this.after = after;
    this.seconds = before ? after.steady_seconds - before.steady_seconds : 0;
  }

  // `counter` is a field of INFO, or a function of a status.
  rise(counter) {
    const read = typeof counter === "string" ? (status) => status.info[counter] : counter;
    return this.seconds > 0 ? Math.max((read(this.after) ?? 0) - (read(this.before) ?? 0), 0) : 0;
  }

  rate(counter) {
    return this.seconds > 0 ? this.rise(counter) / this.seconds : null;
  }

  hitRate() {
    const hits = this.rise("keyspace_hits");
    const lookups = hits + this.rise("keyspace_misses");
    return lookups > 0 ? hits / lookups : null;
  }

  // The seconds that this share of the interval's commands stayed within. A bucket is [nanoseconds, count].
  percentile(share) {
    if (!this.before?.latency || !this.after.latency) return null;
    const earlier = new Map(this.before.latency);
    const buckets = this.after.latency.map(([longest, count]) => [longest, count - (earlier.get(longest) ?? 0)]);
    let wanted = Math.ceil(share * buckets.reduce((sum, [, count]) => sum + count, 0));
    return wanted > 0 ? buckets.find(([, count]) => (wanted -= count) <= 0)[0] / 1e9 : null;
  }

  // Those that ran, with their calls and the seconds that they took.
  commands() {
    return Object.keys(this.after.commands)
      .map((name) => ({
        name,
        calls: this.rise((status) => status.commands[name]?.calls),
        seconds: this.rise((status) => status.commands[name]?.usec) / 1e6,
      }))
      .filter((command) => command.calls > 0);
  }
}

class Timeline {
  points = [];
  #recent = [];  // Statuses that can be compared with each other, oldest first.

  // The next status begins anew, so that no average over a time when nobody looked is drawn as one moment's.
  interrupt() {
    this.#recent = [];
  }

  // `now` is in seconds by the browser's clock. Returns the last few seconds, which are steadier to read than one.
  add(status, now) {
    const last = this.#recent.at(-1);
    if (last && (last.info.run_id !== status.info.run_id || last.resets !== status.resets)) this.interrupt();
    const latest = new Interval(this.#recent.at(-1), status);

    this.points = this.points.filter((point) => point.time >= now - kHistorySeconds && point.time < now);
    this.points.push({
      time: now,
      joined: latest.seconds > 0,
      commands: latest.rate("total_commands_processed"),
      errors: latest.rate("total_error_replies"),
      median: latest.percentile(0.5),
      p99: latest.percentile(0.99),
      p999: latest.percentile(0.999),
      used: status.memory.used,
      resident: status.memory.resident,
      limit: status.settings.maxmemory || null,
      hitRate: latest.hitRate(),
      hits: latest.rate("keyspace_hits"),
      misses: latest.rate("keyspace_misses"),
    });

    while (this.#recent.length > 1 && this.#recent[1].steady_seconds <= status.steady_seconds - kRecentSeconds) {
      this.#recent.shift();
    }
    const recent = new Interval(this.#recent[0], status);
    this.#recent.push(status);
    return recent;
  }
}
