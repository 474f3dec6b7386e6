// The cluster commands that change nothing but a client's own state.

#include <algorithm>
#include <map>
#include <numeric>

#include "commands.h"
#include "ketch/cluster/nodes_file.h"
#include "ketch/resp/map_writer.h"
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

class InfoLines {
 public:
  template <typename Value>
  void Add(std::string_view name, const Value& value) {
    text += fmt::format("{}:{}\r\n", name, value);
  }

  std::string text;
};

uint64_t Sum(const BusStats::ByType& counts) { return std::accumulate(counts.begin(), counts.end(), uint64_t{0}); }

void AddHealth(InfoLines& lines, const Topology& topology) {
  std::map<Health, size_t> slots;
  std::map<Health, size_t> nodes;
  std::map<Health, size_t> voters;
  for (const Node* node : topology.nodes()) {
    slots[node->health] += node->slot_count;
    ++nodes[node->health];
    if (node->is_voter()) ++voters[node->health];
  }
  lines.Add("cluster_slots_assigned", slots[Health::kGood] + slots[Health::kSuspect] + slots[Health::kFailed]);
  lines.Add("cluster_slots_ok", slots[Health::kGood]);
  for (const auto& [what, counts] :
       {std::pair("slots", &slots), std::pair("nodes", &nodes), std::pair("voting_nodes", &voters)}) {
    lines.Add(Concat({"cluster_", what, "_pfail"}), (*counts)[Health::kSuspect]);
    lines.Add(Concat({"cluster_", what, "_fail"}), (*counts)[Health::kFailed]);
  }
}

void AddTraffic(InfoLines& lines, const BusStats::Traffic& traffic, std::string_view direction) {
  for (size_t type = 0; type < traffic.messages.size(); ++type) {
    if (traffic.messages[type] == 0) continue;
    lines.Add(Concat({"cluster_stats_messages_", kMessageTypeNames[type], "_", direction}), traffic.messages[type]);
  }
  const auto bytes_of = [&](MessageType type) { return traffic.bytes[static_cast<size_t>(type)]; };
  lines.Add(Concat({"cluster_stats_messages_", direction}), Sum(traffic.messages));
  lines.Add(Concat({"cluster_stats_bytes_", direction}), Sum(traffic.bytes));
  lines.Add(Concat({"cluster_stats_pubsub_bytes_", direction}),
            bytes_of(MessageType::kPublish) + bytes_of(MessageType::kShardPublish));
  lines.Add(Concat({"cluster_stats_module_bytes_", direction}), bytes_of(MessageType::kModule));
}

void ClusterInfo(LocalNode& local, Call& call) {
  const Topology& topology = local.topology();
  const BusStats& stats = local.bus().stats();
  InfoLines lines = {HealthLines(local.member())};
  lines.Add("cluster_current_epoch", topology.current_epoch());
  lines.Add("cluster_my_epoch", topology.my_primary().config_epoch);
  AddTraffic(lines, stats.sent, "sent");
  AddTraffic(lines, stats.received, "received");
  lines.Add("total_cluster_links_buffer_limit_exceeded", stats.overflowed_links);
  call.reply.Verbatim(lines.text + local.rebalancer().Describe());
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

void ShowSlotStats(LocalNode& local, Call& call) {
  local.slot_stats().Reply(call, local.topology().my_primary().slots);
}

void SetAsking(LocalNode& /*local*/, Call& call) {
  call.client.asking = true;
  call.reply.Ok();
}

// Outside a cluster it means something only to a client that a replica would redirect.
template <bool kValue>
void SetReadsFromReplicas(Call& call) {
  if (OwnerOf(call.command) == nullptr && !call.client.follows_redirects) Fail(kNoCluster);
  call.client.reads_from_replicas = kValue;
  call.reply.Ok();
}

constexpr std::string_view kVaries = "nondeterministic_output";

constexpr Command kQueryCommands[] = {
    {.name = "cluster", .summary = "Tells about the cluster, and changes it.", .arity = -2},
    {.name = "cluster|info",
     .summary = "Gives the state of the cluster, and the progress of a rebalance.",
     .arity = 2,
     .flags = kLoading | kStale,
     .tips = kVaries,
     .run = OnNode<ClusterInfo>},
    {.name = "cluster|nodes",
     .summary = "Describes every node, a line each.",
     .arity = 2,
     .flags = kLoading | kStale,
     .tips = kVaries,
     .run = OnNode<ListNodes>},
    {.name = "cluster|replicas",
     .syntax = "node-id",
     .summary = "Describes the replicas of a primary.",
     .arity = 3,
     .flags = kAdmin | kLoading | kStale,
     .tips = kVaries,
     .run = OnNode<ListReplicas>},
    {.name = "cluster|slaves",
     .syntax = "node-id",
     .summary = "An old name of CLUSTER REPLICAS.",
     .arity = 3,
     .flags = kAdmin | kLoading | kStale,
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
     .flags = kLoading | kStale,
     .tips = kVaries,
     .run = OnNode<ListLinks>},
    {.name = "cluster|myid",
     .summary = "Gives this node's ID.",
     .arity = 2,
     .flags = kLoading | kStale,
     .run = OnNode<MyId>},
    {.name = "cluster|myshardid",
     .summary = "Gives the ID of this node's shard.",
     .arity = 2,
     .flags = kLoading | kStale,
     .tips = kVaries,
     .run = OnNode<MyShardId>},
    {.name = "cluster|count-failure-reports",
     .syntax = "node-id",
     .summary = "Counts the other primaries that cannot reach a node.",
     .arity = 3,
     .flags = kAdmin | kLoading | kStale,
     .tips = kVaries,
     .run = OnNode<CountFailureReports>},
    {.name = "cluster|keyslot",
     .syntax = "name",
     .summary = "Gives the slot of a key.",
     .arity = 3,
     .flags = kLoading | kStale,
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
    {.name = "cluster|slot-stats",
     .syntax = "<SLOTSRANGE first last|ORDERBY metric [LIMIT count] [ASC|DESC]>",
     .summary = "Gives the keys, memory, time and traffic of this shard's slots.",
     .arity = -4,
     .flags = kLoading | kStale,
     .tips = "nondeterministic_output request_policy:all_shards",
     .run = OnNode<ShowSlotStats>},
    {.name = "asking",
     .summary = "Lets the next command use a slot that this node is importing.",
     .arity = 1,
     .flags = kFast | kSetsAsking,
     .categories = category::kConnection,
     .run = OnNode<SetAsking>},
    {.name = "readonly",
     .summary = "Has this replica serve the connection's reads, instead of redirecting them.",
     .arity = 1,
     .flags = kLoading | kStale | kFast,
     .categories = category::kConnection,
     .run = SetReadsFromReplicas<true>},
    {.name = "readwrite",
     .summary = "Undoes READONLY.",
     .arity = 1,
     .flags = kLoading | kStale | kFast,
     .categories = category::kConnection,
     .run = SetReadsFromReplicas<false>},
};

}  // namespace

std::string HealthLines(const Member& member) {
  const Topology& topology = member.topology();
  InfoLines lines;
  lines.Add("cluster_state", member.cluster_up() ? "ok" : "fail");
  AddHealth(lines, topology);
  lines.Add("cluster_known_nodes", topology.nodes().size());
  lines.Add("cluster_size", topology.VoterCount());
  return lines.text;
}

void AddQueryCommands(CommandTable& table, LocalNode* node) { table.Add(group::kCluster, kQueryCommands, node); }

}  // namespace ketch::cluster
