// The cluster commands that change nothing but a client's own state.

#include <algorithm>
#include <map>
#include <numeric>

#include "commands.h"
#include "ketch/cluster/nodes_file.h"
#include "keys.h"

namespace ketch::cluster {
namespace {

// A script's commands run as a client of their own, which has no connection.
Security SecurityOfCaller(const Call& call) {
  const Client* const caller = &call.caller();
  return SecurityOf(*caller, call.settings());
}

uint64_t OffsetOf(const LocalNode& local, const Node& node) {
  return &node == &local.topology().myself() ? local.offset() : node.offset;
}

std::string DescribeTraffic(const BusStats::ByType& counts, std::string_view direction) {
  std::string text;
  for (size_t type = 0; type < counts.size(); ++type) {
    if (counts[type] == 0) continue;
    text += fmt::format("cluster_stats_messages_{}_{}:{}\r\n", kMessageTypeNames[type], direction, counts[type]);
  }
  const uint64_t total = std::accumulate(counts.begin(), counts.end(), uint64_t{0});
  return text + fmt::format("cluster_stats_messages_{}:{}\r\n", direction, total);
}

void ClusterInfo(LocalNode& local, Call& call) {
  const Topology& topology = local.topology();
  std::map<Health, size_t> slots;
  size_t assigned = 0;
  for (const Node* node : topology.nodes()) {
    slots[node->health] += node->slot_count;
    assigned += node->slot_count;
  }
  const BusStats& stats = local.bus().stats();
  call.reply.Verbatim(
      fmt::format("cluster_state:{}\r\ncluster_slots_assigned:{}\r\ncluster_slots_ok:{}\r\ncluster_slots_pfail:{}\r\n"
                  "cluster_slots_fail:{}\r\ncluster_known_nodes:{}\r\ncluster_size:{}\r\ncluster_current_epoch:{}\r\n"
                  "cluster_my_epoch:{}\r\n{}{}total_cluster_links_buffer_limit_exceeded:{}\r\n{}",
                  local.member().cluster_up() ? "ok" : "fail", assigned, slots[Health::kGood], slots[Health::kSuspect],
                  slots[Health::kFailed], topology.nodes().size(), topology.VoterCount(), topology.current_epoch(),
                  topology.my_primary().config_epoch, DescribeTraffic(stats.sent, "sent"),
                  DescribeTraffic(stats.received, "received"), stats.overflowed_links, local.rebalancer().Describe()));
}

void ListNodes(LocalNode& local, Call& call) {
  const Security security = SecurityOfCaller(call);
  std::string text;
  for (const Node* node : local.topology().nodes()) {
    text += DescribeNode(local.topology(), *node, security, call.clock()) + '\n';
  }
  call.reply.Verbatim(text);
}

void ListReplicas(LocalNode& local, Call& call) {
  const Node& primary = TakeNode(local.topology(), call);
  if (primary.replica) Fail("ERR The specified node is not a master");
  const std::vector<Node*> replicas = local.topology().ReplicasOf(primary);
  call.reply.Array(replicas.size());
  for (const Node* replica : replicas) {
    call.reply.Bulk(DescribeNode(local.topology(), *replica, SecurityOfCaller(call), call.clock()));
  }
}

void WriteNodeOfSlots(ReplyWriter& reply, const Node& node, const Settings& settings, Security security) {
  reply.Array(4);
  reply.BulkOrNull(EndpointOf(node, settings));
  reply.Integer(node.address.ClientPort(security));
  reply.Bulk(node.id.text());
  const bool with_ip = settings.cluster_preferred_endpoint_type != EndpointType::kIp;
  const bool with_hostname =
      settings.cluster_preferred_endpoint_type != EndpointType::kHostname && !node.hostname.empty();
  reply.Map((with_ip ? 1U : 0U) + (with_hostname ? 1U : 0U));
  if (with_ip) reply.Bulk("ip"), reply.Bulk(node.address.ip);
  if (with_hostname) reply.Bulk("hostname"), reply.Bulk(node.hostname);
}

void ListSlots(LocalNode& local, Call& call) {
  const Topology& topology = local.topology();
  std::map<Slot, SlotRange> ranges;
  for (const Node* node : topology.nodes()) {
    for (const SlotRange range : node->slots.Ranges()) ranges.emplace(range.first, range);
  }
  const Security security = SecurityOfCaller(call);
  call.reply.Array(ranges.size());
  for (const auto& [first, range] : ranges) {
    const Node& primary = *topology.owner(first);
    std::vector<Node*> replicas = topology.ReplicasOf(primary);
    std::erase_if(replicas,
                  [&](const Node* node) { return node->health == Health::kFailed || OffsetOf(local, *node) == 0; });
    call.reply.Array(3 + replicas.size());
    call.reply.Integer(range.first);
    call.reply.Integer(range.last);
    WriteNodeOfSlots(call.reply, primary, call.settings(), security);
    for (const Node* replica : replicas) WriteNodeOfSlots(call.reply, *replica, call.settings(), security);
  }
}

// Writes a map whose size is not known in advance.
class MapWriter {
 public:
  explicit MapWriter(ReplyWriter& reply) : reply_(reply), start_(reply.mark()) {}
  ~MapWriter() { reply_.InsertHeader(start_, &ReplyWriter::Map, size_); }

  // The value is to follow.
  ReplyWriter& operator[](std::string_view name) {
    ++size_;
    reply_.Bulk(name);
    return reply_;
  }

 private:
  ReplyWriter& reply_;
  ReplyWriter::Mark start_;
  size_t size_ = 0;
};

void WriteNodeOfShard(const LocalNode& local, Call& call, const Node& node) {
  MapWriter map(call.reply);
  map["id"].Bulk(node.id.text());
  if (node.address.port != 0) map["port"].Integer(node.address.port);
  if (node.address.tls_port != 0) map["tls-port"].Integer(node.address.tls_port);
  map["ip"].Bulk(node.address.ip);
  map["endpoint"].Bulk(EndpointOf(node, call.settings()).value_or(""));
  if (!node.hostname.empty()) map["hostname"].Bulk(node.hostname);
  map["role"].Bulk(node.replica ? "replica" : "master");
  const uint64_t offset = OffsetOf(local, node);
  map["replication-offset"].Integer(offset);
  map["health"].Bulk(node.health == Health::kFailed ? "fail" : node.replica && offset == 0 ? "loading" : "online");
}

void ListShards(LocalNode& local, Call& call) {
  std::map<NodeId, std::vector<const Node*>> shards;
  for (const Node* node : local.topology().nodes()) {
    if (node->in_handshake) continue;
    std::vector<const Node*>& members = shards[node->shard];
    members.insert(node->is_voter() ? members.begin() : members.end(), node);
  }
  call.reply.Array(shards.size());
  for (const auto& [id, members] : shards) {
    MapWriter map(call.reply);
    const std::vector<SlotRange> ranges = members.front()->slots.Ranges();
    map["slots"].Array(2 * ranges.size());
    for (const auto [first, last] : ranges) call.reply.Integer(first), call.reply.Integer(last);
    map["nodes"].Array(members.size());
    for (const Node* node : members) WriteNodeOfShard(local, call, *node);
  }
}

void ListLinks(LocalNode& local, Call& call) {
  const std::vector<Bus::LinkReport> links = local.bus().DescribeLinks();
  call.reply.Array(links.size());
  for (const Bus::LinkReport& link : links) {
    MapWriter map(call.reply);
    map["direction"].Bulk(link.dialled ? "to" : "from");
    map["node"].Bulk(link.node.text());
    map["create-time"].Integer(UnixMilliseconds(link.created));
    map["events"].Bulk(link.queued_bytes == 0 ? "r" : "rw");
    map["send-buffer-allocated"].Integer(link.queued_bytes);
    map["send-buffer-used"].Integer(link.queued_bytes);
  }
}

void MyId(LocalNode& local, Call& call) { call.reply.Bulk(local.topology().myself().id.text()); }
void MyShardId(LocalNode& local, Call& call) { call.reply.Bulk(local.topology().myself().shard.text()); }
void SlotOfKey(LocalNode& /*local*/, Call& call) { call.reply.Integer(KeySlot(call.args.Take<Bytes>())); }

void CountFailureReports(LocalNode& local, Call& call) {
  call.reply.Integer(local.member().CountFailureReports(TakeNode(local.topology(), call)));
}

bool IsSlot(int64_t number) { return number >= 0 && number < int64_t{kSlotCount}; }

void CountKeysInSlot(LocalNode& local, Call& call) {
  const auto slot = call.args.Take<int64_t>();
  if (!IsSlot(slot)) Fail("ERR Invalid slot");
  call.reply.Integer(local.CountKeys(static_cast<Slot>(slot)));
}

void GetKeysInSlot(LocalNode& local, Call& call) {
  const auto [slot, most] = call.args.Take<int64_t, int64_t>();
  if (!IsSlot(slot) || most < 0) Fail("ERR Invalid slot or number of keys");
  std::vector<std::string> names = KeysInSlot(call.db, static_cast<Slot>(slot), static_cast<size_t>(most));
  for (std::string& name : local.migrations().VanishedKeys(static_cast<Slot>(slot))) {
    if (std::ssize(names) < most) names.push_back(std::move(name));
  }
  call.reply.BulkArray(names);
}

template <bool Client::*kFlag, bool kValue>
void SetClientFlag(LocalNode& /*local*/, Call& call) {
  call.client.*kFlag = kValue;
  call.reply.Ok();
}

constexpr std::string_view kVaries = "nondeterministic_output";

constexpr Command kQueryCommands[] = {
    {.name = "cluster", .summary = "Tells about the cluster, and changes it.", .arity = -2},
    {.name = "cluster|info",
     .summary = "Gives the state of the cluster, and the progress of a rebalance.",
     .arity = 2,
     .flags = kStale,
     .tips = kVaries,
     .run = OnNode<ClusterInfo>},
    {.name = "cluster|nodes",
     .summary = "Describes every node, a line each.",
     .arity = 2,
     .flags = kStale,
     .tips = kVaries,
     .run = OnNode<ListNodes>},
    {.name = "cluster|replicas",
     .syntax = "node-id",
     .summary = "Describes the replicas of a primary.",
     .arity = 3,
     .flags = kAdmin | kStale,
     .tips = kVaries,
     .run = OnNode<ListReplicas>},
    {.name = "cluster|slaves",
     .syntax = "node-id",
     .summary = "An old name of CLUSTER REPLICAS.",
     .arity = 3,
     .flags = kAdmin | kStale,
     .tips = kVaries,
     .run = OnNode<ListReplicas>},
    {.name = "cluster|slots",
     .summary = "Lists the ranges of slots, each with the nodes that serve it.",
     .arity = 2,
     .flags = kLoading | kStale,
     .tips = kVaries,
     .run = OnNode<ListSlots>},
    {.name = "cluster|shards",
     .summary = "Lists the shards, each with its slots and nodes.",
     .arity = 2,
     .flags = kLoading | kStale,
     .tips = kVaries,
     .run = OnNode<ListShards>},
    {.name = "cluster|links",
     .summary = "Lists this node's links on the cluster bus.",
     .arity = 2,
     .flags = kStale,
     .tips = kVaries,
     .run = OnNode<ListLinks>},
    {.name = "cluster|myid", .summary = "Gives this node's ID.", .arity = 2, .flags = kStale, .run = OnNode<MyId>},
    {.name = "cluster|myshardid",
     .summary = "Gives the ID of this node's shard.",
     .arity = 2,
     .flags = kStale,
     .tips = kVaries,
     .run = OnNode<MyShardId>},
    {.name = "cluster|count-failure-reports",
     .syntax = "node-id",
     .summary = "Counts the other primaries that cannot reach a node.",
     .arity = 3,
     .flags = kAdmin | kStale,
     .tips = kVaries,
     .run = OnNode<CountFailureReports>},
    {.name = "cluster|keyslot",
     .syntax = "name",
     .summary = "Gives the slot of a key.",
     .arity = 3,
     .flags = kStale,
     .run = OnNode<SlotOfKey>},
    {.name = "cluster|countkeysinslot",
     .syntax = "slot",
     .summary = "Counts this node's keys in a slot.",
     .arity = 3,
     .flags = kStale,
     .run = OnNode<CountKeysInSlot>},
    {.name = "cluster|getkeysinslot",
     .syntax = "slot count",
     .summary = "Lists some of this node's keys in a slot.",
     .arity = 4,
     .flags = kStale,
     .tips = kVaries,
     .run = OnNode<GetKeysInSlot>},
    {.name = "asking",
     .summary = "Lets the next command use a slot that this node is importing.",
     .arity = 1,
     .flags = kFast | kSetsAsking,
     .categories = category::kConnection,
     .run = OnNode<SetClientFlag<&Client::asking, true>>},
    {.name = "readonly",
     .summary = "Has this replica serve the connection's reads, instead of redirecting them.",
     .arity = 1,
     .flags = kLoading | kStale | kFast,
     .categories = category::kConnection,
     .run = OnNode<SetClientFlag<&Client::reads_from_replicas, true>>},
    {.name = "readwrite",
     .summary = "Undoes READONLY.",
     .arity = 1,
     .flags = kLoading | kStale | kFast,
     .categories = category::kConnection,
     .run = OnNode<SetClientFlag<&Client::reads_from_replicas, false>>},
};

}  // namespace

void AddQueryCommands(CommandTable& table, LocalNode* node) { table.Add(group::kCluster, kQueryCommands, node); }

}  // namespace ketch::cluster
