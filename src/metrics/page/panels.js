// The cards below the charts. Each function gives the contents of one.

const kMostCommands = 7;
const kMostReplicas = 20;

// `ranking` is "calls" or "seconds".
function commandsPanel(recent, ranking) {
  if (recent.seconds === 0) return emptyState("Measuring…");
  const commands = recent.commands().sort((a, b) => b[ranking] - a[ranking] || a.name.localeCompare(b.name));
  const period = `the last ${formatSpan(Math.max(recent.seconds, 1))}`;
  if (commands.length === 0) return emptyState(`No command has run in ${period}.`);
  const total = commands.reduce((sum, command) => sum + command[ranking], 0);
  const rows = commands.slice(0, kMostCommands).map((command) => {
    const name = command.name.toUpperCase().replace("|", " ");
    const share = shareOf(command[ranking], total);
    return [
      html("code", {}, name),
      html("span", {class: "with-bar"}, bar(share, `Share of ${name}`), formatShare(share)),
      formatRate(command.calls / recent.seconds),
      formatTime(command.seconds > 0 ? command.seconds / command.calls : null),
    ];
  });
  return [
    table(["Command", ranking === "calls" ? "Share of calls" : "Share of time", "Calls/s", "Mean"], rows),
    note(`Over ${period}. Quick commands are timed by sample.`),
  ];
}

function serverPanel({clients, keys, settings}, recent) {
  const perSecond = (counter, format) => (recent.seconds > 0 ? `${format(recent.rate(counter))}/s` : kDash);
  const wholeBytes = (bytes) => formatBytes(Math.round(bytes));
  const busy = recent.rate(({info}) => info.used_cpu_sys_main_thread + info.used_cpu_user_main_thread);
  return facts(
    ["Keys", formatCount(keys.total), keys.expiring > 0 && ` (${formatCount(keys.expiring)} with a TTL)`],
    ["Connections", `${formatCount(clients.connected)} of ${formatCount(settings.maxclients)}`,
      clients.blocked > 0 && ` (${formatCount(clients.blocked)} blocked)`],
    ["Main thread", busy === null ? kDash : `${formatShare(Math.min(busy, 1))} of a core`],
    ["Network in", perSecond("total_net_input_bytes", wholeBytes)],
    ["Network out", perSecond("total_net_output_bytes", wholeBytes)],
    ["Memory limit",
      settings.maxmemory > 0 ? `${formatBytes(settings.maxmemory)}, ${settings["maxmemory-policy"]}` : "None"],
    ["Keys expired", perSecond("expired_keys", formatRate)],
    ["Keys evicted", perSecond("evicted_keys", formatRate)]);
}

function persistencePanel({info, settings}) {
  const syncs = {always: "Synced before each reply", everysec: "Synced every second", no: "Synced by the kernel"};
  const aofState = info.aof_last_write_status === "err" ? badge("critical", "Failing") : badge("good", "On");
  const saveFailed = info.rdb_last_bgsave_status === "err";
  const hasSaved = info.rdb_last_bgsave_time_sec >= 0;  // Until then, INFO gives the time of the start.
  const age = formatSpan(Math.max(info.server_time_usec / 1e6 - info.rdb_last_save_time, 0));
  const written = shareOf(info.current_save_keys_processed, info.current_save_keys_total);
  const job = info.rdb_bgsave_in_progress ? "Saving a snapshot"
    : info.aof_rewrite_in_progress ? "Rewriting the AOF"
      : info.current_save_keys_total > 0 && "Sending a snapshot";
  const rules = settings.save.map((rule) => `${formatSpan(rule.seconds)} and ${counted(rule.changes, "change")}`);
  return facts(
    job && [job, `${formatCount(info.current_save_keys_processed)} of ${counted(info.current_save_keys_total, "key")}`,
      bar(written, job)],
    info.aof_enabled ? ["AOF", `${syncs[settings.appendfsync]} `, aofState] : ["AOF", "Off"],
    "aof_current_size" in info && ["Size of the AOF", formatBytes(info.aof_current_size)],
    ["Snapshots", rules.length === 0 ? "Only on request"
      : rules.map((rule, index) => [index > 0 && html("br"), index > 0 ? "or " : "After ", rule])],
    ["Last snapshot", saveFailed ? badge("critical", "Failed") : hasSaved ? `${age} ago` : "None since the start"],
    ["Changes not in a snapshot", formatCount(info.rdb_changes_since_last_save)]);
}

function linkFacts({info}) {
  const up = info.master_link_status === "up";
  const down = info.master_link_down_since_seconds;
  const state = up ? badge("good", "Up")
    : info.master_sync_in_progress ? badge("warning", "Syncing") : badge("critical", "Down");
  return facts(
    ["Primary", formatAddress(info.master_host, info.master_port)],
    ["Link", state],
    up ? ["Last heard from", `${formatSpan(info.master_last_io_seconds_ago)} ago`]
      : ["Last in step", down >= 0 ? `${formatSpan(down)} ago` : "Not yet"],
    ["Offset", formatCount(info.master_repl_offset)]);
}

function replicasTable({info, replicas}, recent) {
  const rows = replicas.map((replica) => ({replica, lagging: isLagging(replica, recent)}))
    .sort((a, b) => b.lagging - a.lagging)
    .slice(0, kMostReplicas)
    .map(({replica, lagging}) => {
      const address = formatAddress(replica.ip, replica.port);
      if (replica.state !== "online") {
        return [address, kDash, kDash, badge("notice", replica.state === "wait_bgsave" ? "Waiting" : "Syncing")];
      }
      const behind = Math.max(info.master_repl_offset - replica.offset, 0);
      return [address, formatBytes(behind), `${formatSpan(replica.lag)} ago`,
        lagging ? badge("warning", "Lagging") : badge("good", "Online")];
    });
  return [
    table(["Replica", "Behind", "Heard", "State"], rows),
    note(replicas.length > rows.length ? `And ${replicas.length - rows.length} more, which INFO lists.`
      : "Replicas report once a second, so up to a second of writes shows as behind."),
  ];
}

function replicationPanel(status, recent) {
  const followed = status.replicas.length > 0;
  if (!isReplica(status) && !followed) return emptyState("This server is a primary without replicas.");
  return [isReplica(status) && linkFacts(status), followed && replicasTable(status, recent)];
}
