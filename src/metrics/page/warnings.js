// What is wrong, and what to do about it. A check takes the latest status and the Interval of the last few seconds.

const kNearLimit = 0.9;
const kLagSeconds = 5;
const kLevels = ["critical", "warning", "notice"];

// Text between backticks in `advice` is shown as code. So names that others chose belong in the title.
const finding = (level, title, advice, progress = null) => ({level, title, advice, progress});

const shareOf = (part, whole) => (whole > 0 ? Math.min(part / whole, 1) : 0);
const isReplica = (status) => status.info.role === "slave";

function* checkLoading({info}) {
  if (!info.loading) return;
  const seconds = Math.max(info.loading_eta_seconds, 1);
  const left = info.loading_loaded_bytes > 0 ? ` About ${formatSpan(seconds)} to go.` : "";
  yield finding("warning", "The data is loading.",
    `${formatBytes(info.loading_loaded_bytes)} of ${formatBytes(info.loading_total_bytes)} has been read.${left} ` +
    "Until then commands get `-LOADING`.", shareOf(info.loading_loaded_bytes, info.loading_total_bytes));
}

function* checkPersistence(status, recent) {
  const {info, settings} = status;
  const remedy = "The log has the reason. Check the free space and permissions of the data folder";
  if (info.aof_last_write_status === "err") {
    yield finding("critical", "The AOF cannot be written, so writes are refused.", `${remedy}. Ketch keeps trying.`);
  }
  if (info.rdb_last_bgsave_status === "err") {
    const refusing = settings.save.length > 0 && settings["stop-writes-on-bgsave-error"];
    yield finding("critical", `The last snapshot failed${refusing ? ", so writes are refused" : ""}.`,
      `${remedy}, and then run \`BGSAVE\`.`);
  }
  if (info.aof_last_bgrewrite_status === "err") {
    yield finding("warning", "The last rewrite of the AOF failed.", `${remedy}, and then run \`BGREWRITEAOF\`.`);
  }
  if (recent.before?.info.aof_enabled && recent.rise("aof_delayed_fsync") > 0) {
    yield finding("warning", "The disk is slow to sync the AOF.",
      "A power cut could lose more than a second of writes. Look for other programs that use the disk.");
  }
  if (!info.aof_enabled && settings.save.length === 0 && !isReplica(status)) {
    yield finding("notice", "Nothing is saved automatically.",
      "A restart loses all changes. Unless this is only a cache, set `appendonly yes`.");
  }
}

function* checkMemory(status, recent) {
  const {info, memory, settings} = status;
  const limit = settings.maxmemory;
  const policy = settings["maxmemory-policy"];
  const evictions = recent.rate("evicted_keys");
  const full = limit > 0 && memory.counted > limit;
  const stuck = full && info.current_eviction_exceeded_time > 0 && evictions === 0;
  // A write that does not fit is refused while the memory in use is still under the limit.
  const refusing = limit > 0 && recent.rise((each) => each.memory.refusals) > 0;
  const usage = `${formatBytes(memory.counted)} counts against a limit of ${formatBytes(limit)}`;
  if (isReplica(status)) {
    if (full) {
      yield finding("warning", "This replica holds more than maxmemory.",
        `${usage}, so it would evict keys or refuse writes if promoted. Raise \`maxmemory\`.`);
    }
  } else if (stuck || refusing || (full && policy === "noeviction")) {
    const cause = policy === "noeviction" ? "the policy is `noeviction`" : `\`${policy}\` finds no key to evict`;
    yield finding("critical", "Memory is full, so writes are refused.",
      `${usage}, and ${cause}. Raise \`maxmemory\`, delete keys, or choose another policy.`);
  } else if (evictions > 0) {
    yield finding("notice", "Keys are being evicted.",
      `${formatRate(evictions)} a second go to stay within \`maxmemory\`. That is normal for a cache. ` +
      "If the keys are needed, raise the limit.");
  } else if (limit > 0 && memory.counted >= kNearLimit * limit) {
    const refuses = policy === "noeviction" || (policy.startsWith("volatile") && status.keys.expiring === 0);
    yield finding(refuses ? "warning" : "notice", "Memory is nearly full.",
      `${usage}. At the limit, ${refuses ? "writes are refused" : "keys are evicted"}. ` +
      "Raise `maxmemory` to put that off.");
  }
  if (memory.resident >= kNearLimit * memory.machine) {
    yield finding("critical", "The machine is running out of memory.",
      `Ketch holds ${formatBytes(memory.resident)} of its ${formatBytes(memory.machine)}. ` +
      "The kernel may kill it. Set a lower `maxmemory`, or add memory.");
  }
}

// A replica reports its offset once a second, so one that keeps up is still a second's writes behind.
function isLagging(replica, recent) {
  const wasOnline = ({ip, port, state}) => ip === replica.ip && port === replica.port && state === "online";
  const behind = recent.seconds >= kLagSeconds && replica.offset < recent.before.info.master_repl_offset &&
    recent.before.replicas.some(wasOnline);
  return replica.state === "online" && (replica.lag >= kLagSeconds || behind);
}

function* checkReplication(status, recent) {
  const {info, settings} = status;
  if (info.master_sync_in_progress) {
    const total = info.master_sync_total_bytes;
    yield finding("warning", "This replica is copying its primary's data.",
      `${formatBytes(info.master_sync_read_bytes)}${total > 0 ? ` of ${formatBytes(total)}` : ""} has arrived. ` +
      "It is not up to date until that ends.", total > 0 ? shareOf(info.master_sync_read_bytes, total) : null);
  } else if (info.master_link_status === "down" && !info.loading) {
    yield finding("critical", `The link to the primary ${formatAddress(info.master_host, info.master_port)} is down.`,
      "This replica gets no changes. Check that the primary runs and can be reached, and that `masterauth` is right. " +
      "The log has the reason.");
  }
  const lagging = status.replicas.filter((replica) => isLagging(replica, recent));
  if (lagging.length > 0) {
    yield finding("warning",
      lagging.length > 1 ? `${lagging.length} replicas are lagging.`
        : `The replica ${formatAddress(lagging[0].ip, lagging[0].port)} is lagging.`,
      "A failover now could lose the latest writes. Check the replica's load and the network to it.");
  }
  if (!isReplica(status) && info.min_slaves_good_slaves < settings["min-replicas-to-write"]) {
    yield finding("critical", "Too few replicas keep up, so writes are refused.",
      `\`min-replicas-to-write\` asks for ${settings["min-replicas-to-write"]}, and this server has ` +
      `${info.min_slaves_good_slaves}. Bring replicas back, or lower the setting.`);
  }
}

function* checkClients({clients, settings}, recent) {
  const usage = `${formatCount(clients.connected)} of ${formatCount(settings.maxclients)} are in use.`;
  const remedy = "Raise `maxclients`, or find a leak with `CLIENT LIST`.";
  if (clients.connected >= settings.maxclients) {
    yield finding("critical", "New connections are refused.", `${usage} ${remedy}`);
  } else if (recent.rise("rejected_connections") > 0) {
    yield finding("warning", "Connections have just been refused.",
      `${usage} Either a burst reached \`maxclients\`, or protected mode turned away another machine, as it does ` +
      "until a password is set.");
  } else if (clients.connected >= kNearLimit * settings.maxclients) {
    yield finding("warning", "Connections are running out.", `${usage} ${remedy}`);
  }
  if (clients.paused) {
    yield finding("warning", "Writes are paused.",
      "They wait for a failover, a shutdown or `CLIENT PAUSE`. `CLIENT UNPAUSE` ends the last of those.");
  }
  if (clients.open_to_strangers) {
    yield finding("critical", "Ketch is open to the network without a password.",
      "Anyone who reaches its port can connect. Set `requirepass`, set `protected-mode yes`, or `bind` to 127.0.0.1.");
  }
}

function* checkCluster({cluster, info}) {
  if (!cluster) return;
  const slots = countSlots(cluster);
  if (!cluster.up && !info.loading) {
    yield finding("critical", "The cluster is down.",
      slots.unassigned + slots.failed > 0 ? "Commands get `-CLUSTERDOWN` until every slot is served."
        : "Commands get `-CLUSTERDOWN` until this node reaches most of the primaries. Check the network between them.");
  }
  if (slots.unassigned > 0) {
    yield finding("critical", `${counted(slots.unassigned, "slot")} ${slots.unassigned > 1 ? "have" : "has"} no owner.`,
      "Keys there cannot be used. Assign them with `CLUSTER ADDSLOTSRANGE`, or run `redis-cli --cluster fix`.");
  }
  if (slots.failed > 0) {
    yield finding("critical", `The owner of ${counted(slots.failed, "slot")} has failed.`,
      "Start it again. If it has a replica that does not take over, run `CLUSTER FAILOVER FORCE` there.");
  }
  const silent = cluster.suspect.length + cluster.failed.length;
  if (silent > 0) {
    yield finding("warning", `No answer from ${counted(silent, "node")}.`,
      "Check the process and its bus port. Remove a node that is gone for good with `CLUSTER FORGET`.");
  }
  if (slots.moving > 0) {
    yield finding("notice", `A migration is open for ${counted(slots.moving, "slot")} of this shard.`,
      "That is normal while slots move. If nothing is moving them, run `redis-cli --cluster fix`.");
  }
}

// The gravest come first.
function findWarnings(status, recent) {
  return [checkLoading, checkCluster, checkPersistence, checkMemory, checkReplication, checkClients]
    .flatMap((check) => [...check(status, recent)])
    .sort((a, b) => kLevels.indexOf(a.level) - kLevels.indexOf(b.level));
}

const withCode = (text) => text.split("`").map((piece, index) => (index % 2 === 1 ? html("code", {}, piece) : piece));

function warningItem({level, title, advice, progress}) {
  return html("li", {class: level}, html("strong", {}, title), " ", withCode(advice),
    progress !== null && bar(progress, title));
}
