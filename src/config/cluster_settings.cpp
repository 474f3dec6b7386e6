#include "ketch/base/text.h"
#include "ketch/config/node_names.h"
#include "setting_types.h"

namespace ketch::setting_types {
namespace {

SettingType NodeName(std::string Settings::*member, bool (*valid)(std::string_view), const char* rule) {
  SettingType type = Text(member);
  type.parse = [=](Settings& all, std::string_view text) {
    if (!valid(text)) Reject(rule);
    all.*member = text;
  };
  return type;
}

SettingType SlotStatsMetrics() {
  const Names names = {"no", "yes", "cpu", "net", "mem"};
  const auto parse = [=](Settings& all, std::string_view text) {
    SlotMetrics& metrics = all.cluster_slot_stats = {};
    for (const std::string_view word : Split(text, ' ')) {
      const std::string_view name = names[ParseChoice(word, names)];
      metrics.time |= name == "yes" || name == "cpu";
      metrics.traffic |= name == "yes" || name == "net";
      metrics.memory |= name == "yes" || name == "mem";
    }
  };
  const auto format = [](const Settings& all) -> std::string {
    const auto [time, traffic, memory] = all.cluster_slot_stats;
    if (time == traffic && time == memory) return time ? "yes" : "no";
    return std::string(Trim(Concat({time ? "cpu " : "", traffic ? "net " : "", memory ? "mem" : ""})));
  };
  return {parse, format, "yes, no, or some of cpu, net and mem", true};
}

SettingType OneDatabase() {
  const auto parse = [](Settings& /*all*/, std::string_view text) {
    Cap(ParseNumber(text, Notation::kDecimal, 1, kInt32Maximum), 1);
  };
  return {parse, [](const Settings& /*all*/) { return std::string("1"); }, "1"};
}

}  // namespace

std::vector<Setting> ClusterSettings() {
  return {
      {.name = "cluster-enabled",
       .type = YesOrNo(&Settings::cluster_enabled),
       .initial = "no",
       .fixed = true,
       .help = "Whether the server is a node of a cluster. A node has one database."},
      {.name = "cluster-config-file",
       .type = Text(&Settings::cluster_config_file),
       .initial = "nodes.conf",
       .fixed = true,
       .help = "The file in which the node keeps its ID and what it knows of the cluster."},
      {.name = "cluster-databases",
       .type = OneDatabase(),
       .initial = "1",
       .fixed = true,
       .help = "A node has one database, and a higher number is lowered to that. valkey-cli asks for it before it "
               "moves a slot."},
      {.name = "cluster-port",
       .type = Number(&Settings::cluster_port, 0, 65535),
       .initial = "0",
       .fixed = true,
       .help = "The port of the cluster bus, or 0 for 10000 above the port for clients."},
      {.name = "cluster-node-timeout",
       .type = Capped(&Settings::cluster_node_timeout, 1, kInt32Maximum),
       .initial = "15000",
       .help = "The milliseconds after which a node that does not answer is taken to be failing."},
      {.name = "cluster-replica-validity-factor",
       .alias = "cluster-slave-validity-factor",
       .type = Number(&Settings::cluster_replica_validity_factor, 0, kInt32Maximum),
       .initial = "10",
       .help = "A replica that has been out of touch with its primary for this many node timeouts does not replace it. "
               "With 0 it always tries."},
      {.name = "cluster-replica-no-failover",
       .alias = "cluster-slave-no-failover",
       .type = YesOrNo(&Settings::cluster_replica_no_failover),
       .initial = "no",
       .help = "Whether this replica waits for CLUSTER FAILOVER when its primary has failed."},
      {.name = "cluster-migration-barrier",
       .type = Number(&Settings::cluster_migration_barrier, 0, kInt32Maximum),
       .initial = "1",
       .help = "A replica moves to a primary that has lost its replicas only if it leaves this many behind."},
      {.name = "cluster-allow-replica-migration",
       .type = YesOrNo(&Settings::cluster_allow_replica_migration),
       .initial = "yes",
       .help = "Whether replicas move to primaries that have lost theirs, and a shard that has given away its last "
               "slot follows the node that took it."},
      {.name = "cluster-require-full-coverage",
       .type = YesOrNo(&Settings::cluster_require_full_coverage),
       .initial = "yes",
       .help = "Whether the node refuses all keys while any slot has no working owner."},
      {.name = "cluster-allow-reads-when-down",
       .type = YesOrNo(&Settings::cluster_allow_reads_when_down),
       .initial = "no",
       .help = "Whether the node serves reads while the cluster is down."},
      {.name = "cluster-allow-pubsubshard-when-down",
       .type = YesOrNo(&Settings::cluster_allow_pubsubshard_when_down),
       .initial = "yes",
       .help = "Whether the node serves shard channels while the cluster is down."},
      {.name = "cluster-slot-stats-enabled",
       .type = SlotStatsMetrics(),
       .initial = "no",
       .help = "What CLUSTER SLOT-STATS gives beyond the count of keys. With cpu or net, every command with a key is "
               "timed."},
      {.name = "cluster-link-sendbuf-limit",
       .type = Bytes(&Settings::cluster_link_sendbuf_limit),
       .initial = "0",
       .help = "A link of the bus is closed when more than this waits to be sent on it. 0 is no limit."},
      {.name = "cluster-preferred-endpoint-type",
       .type = Choice(&Settings::cluster_preferred_endpoint_type, {"ip", "hostname", "unknown-endpoint"}),
       .initial = "ip",
       .help = "How nodes are named to clients, in redirections and slot maps."},
      {.name = "cluster-announce-ip",
       .type = NodeName(&Settings::cluster_announce_ip, IsNodeIp, "argument must be an address of up to 45 characters"),
       .initial = "",
       .help = "The address at which others reach this node, if not the one that its links come from."},
      {.name = "cluster-announce-hostname",
       .type = NodeName(&Settings::cluster_announce_hostname, IsHostname,
                        "Hostnames may only contain alphanumeric characters, hyphens or dots, and up to 255 of them"),
       .initial = "",
       .help = "The name by which clients can reach this node."},
      {.name = "cluster-announce-human-nodename",
       .type = NodeName(&Settings::cluster_announce_human_nodename, IsNickname,
                        "argument must be up to 255 letters, digits and characters of .-_/"),
       .initial = "",
       .help = "A name for people, which all nodes keep beside this one's ID in nodes.conf."},
      {.name = "cluster-announce-port",
       .type = Number(&Settings::cluster_announce_port, 0, 65535),
       .initial = "0",
       .help = "The port at which clients reach this node, or 0 for `port`."},
      {.name = "cluster-announce-tls-port",
       .type = Number(&Settings::cluster_announce_tls_port, 0, 65535),
       .initial = "0",
       .help = "The port at which clients reach this node over TLS, or 0 for `tls-port`."},
      {.name = "cluster-announce-bus-port",
       .type = Number(&Settings::cluster_announce_bus_port, 0, 65535),
       .initial = "0",
       .help = "The port at which other nodes reach this one's bus, or 0 for the one that it listens on."},
  };
}

}  // namespace ketch::setting_types
