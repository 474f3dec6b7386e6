#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "setting_types.h"

namespace ketch::setting_types {
namespace {

void ParsePrimary(Settings& settings, std::string_view text) {
  if (text.empty() || EqualsIgnoreCase(text, "no one")) return settings.replicaof.reset();
  const size_t space = text.find(' ');
  if (space == 0 || space == std::string_view::npos) Reject("argument must be a host and a port");
  const auto port = static_cast<uint16_t>(ParseNumber(text.substr(space + 1), Notation::kDecimal, 0, UINT16_MAX));
  settings.replicaof = {std::string(text.substr(0, space)), port};
}

std::string FormatPrimary(const Settings& settings) {
  return settings.replicaof ? Concat({settings.replicaof->host, " ", NumberText(settings.replicaof->port)}) : "";
}

}  // namespace

std::vector<Setting> ReplicationSettings() {
  return {
      {.name = "replicaof",
       .alias = "slaveof",
       .type = {ParsePrimary, FormatPrimary, "a host and a port, or nothing", true},
       .fixed = true,
       .help = "The primary that this server follows. The REPLICAOF command changes it."},
      {.name = "masterauth",
       .alias = "primaryauth",
       .type = Text(&Settings::masterauth),
       .secret = true,
       .help = "The password with which a replica logs in to its primary."},
      {.name = "masteruser",
       .alias = "primaryuser",
       .type = Text(&Settings::masteruser),
       .secret = true,
       .help = "The user as whom a replica logs in to its primary, if not the default one."},
      {.name = "replica-read-only",
       .alias = "slave-read-only",
       .type = YesOrNo(&Settings::replica_read_only),
       .initial = "yes",
       .help = "Whether a replica refuses its clients' writes. Those that it accepts reach no other server."},
      {.name = "replica-serve-stale-data",
       .alias = "slave-serve-stale-data",
       .type = YesOrNo(&Settings::replica_serve_stale_data),
       .initial = "yes",
       .help = "Whether a replica answers from the data that it has while its link to the primary is down."},
      {.name = "replica-priority",
       .alias = "slave-priority",
       .type = Number(&Settings::replica_priority, 0, kInt32Maximum),
       .initial = "100",
       .help = "Sentinel promotes the replica with the lowest number, and never one with 0."},
      {.name = "replica-announced",
       .type = YesOrNo(&Settings::replica_announced),
       .initial = "yes",
       .help = "Whether Sentinel tells clients of this replica."},
      {.name = "replica-announce-ip",
       .alias = "slave-announce-ip",
       .type = Text(&Settings::replica_announce_ip),
       .help = "The address under which the primary lists this replica, if not the one that it connects from."},
      {.name = "replica-announce-port",
       .alias = "slave-announce-port",
       .type = Number(&Settings::replica_announce_port, 0, UINT16_MAX),
       .initial = "0",
       .help = "The port under which the primary lists this replica. 0 means the one that it listens on."},
      {.name = "min-replicas-to-write",
       .alias = "min-slaves-to-write",
       .type = Number(&Settings::min_replicas_to_write, 0, kInt32Maximum),
       .initial = "0",
       .help = "A primary refuses writes while fewer replicas than this are within `min-replicas-max-lag`."},
      {.name = "min-replicas-max-lag",
       .alias = "min-slaves-max-lag",
       .type = Number(&Settings::min_replicas_max_lag, 0, kInt32Maximum),
       .initial = "10",
       .help = "For how many seconds after its last acknowledgement a replica counts. 0 turns the check off."},
      {.name = "repl-backlog-size",
       .type = Bytes(&Settings::repl_backlog_size, 1),
       .initial = "1mb",
       .help = "How much of the latest writes is kept for replicas that come back."},
      {.name = "repl-backlog-ttl",
       .type = Capped(&Settings::repl_backlog_ttl, 0, kInt32Maximum),
       .initial = "3600",
       .help = "After how many seconds without a replica a primary gives up its backlog. 0 means never."},
      {.name = "repl-timeout",
       .type = Number(&Settings::repl_timeout, 1, kInt32Maximum),
       .initial = "60",
       .help = "After how many seconds of silence a primary or a replica closes the link between them."},
      {.name = "repl-ping-replica-period",
       .alias = "repl-ping-slave-period",
       .type = Number(&Settings::repl_ping_replica_period, 1, kInt32Maximum),
       .initial = "10",
       .help = "The seconds between a primary's signs of life. Keep it below the replicas' `repl-timeout`."},
      {.name = "repl-diskless-sync",
       .type = YesOrNo(&Settings::repl_diskless_sync),
       .initial = "yes",
       .help = "Whether a full sync streams straight to the replicas, or goes through a file in `dir`."},
      {.name = "repl-diskless-sync-delay",
       .type = Number(&Settings::repl_diskless_sync_delay, 0, kInt32Maximum),
       .initial = "5",
       .help = "For how many seconds a streamed full sync waits for more replicas to share it."},
      {.name = "repl-diskless-sync-max-replicas",
       .type = Number(&Settings::repl_diskless_sync_max_replicas, 0, kInt32Maximum),
       .initial = "0",
       .help = "The number of waiting replicas that ends that delay early. 0 means that none does."},
      {.name = "propagation-error-behavior",
       .type = Choice(&Settings::propagation_error_behavior, {"ignore", "panic", "panic-on-replicas"}),
       .initial = "ignore",
       .help = "With either `panic`, a replica on which a command of its primary fails takes a full sync. With the "
               "first, an AOF in which any command fails is refused too."},
      {.name = "shutdown-timeout",
       .type = Number(&Settings::shutdown_timeout, 0, kInt32Maximum),
       .initial = "10",
       .help = "For how many seconds a shutdown waits for replicas to catch up."},
  };
}

}  // namespace ketch::setting_types
