// The subcommands of CLUSTER that change the cluster.

#include <arpa/inet.h>

#include <algorithm>
#include <array>
#include <set>

#include "commands.h"

namespace ketch::cluster {
namespace {

void CommitAndConfirm(LocalNode& local, Call& call) {
  local.Commit(call);
  call.reply.Ok();
}

// In its usual spelling, so that equal addresses are equal texts.
std::optional<std::string> ParseIp(const std::string& text) {
  in6_addr bytes{};
  std::array<char, INET6_ADDRSTRLEN> spelled{};
  for (const int family : {AF_INET, AF_INET6}) {
    if (inet_pton(family, text.c_str(), &bytes) == 1) return inet_ntop(family, &bytes, spelled.data(), spelled.size());
  }
  return std::nullopt;
}

void Meet(LocalNode& local, Call& call) {
  if (call.args.remaining() > 3) call.FailSubcommandSyntax();
  const auto [host, port_word] = call.args.Take<Bytes, Bytes>();
  const int64_t port = ToInteger(port_word, Concat({"ERR Invalid base port specified: ", port_word}));
  const auto is_port = [](int64_t number) { return number > 0 && number <= UINT16_MAX; };
  int64_t bus_port = is_port(port) ? port + kBusPortDistance : 0;
  if (!call.args.empty())
    bus_port = ToInteger(call.args.Peek(), Concat({"ERR Invalid bus port specified: ", call.args.Peek()}));
  const std::optional<std::string> ip = ParseIp(std::string(host));
  if (!ip || !is_port(port) || !is_port(bus_port))
    Fail(Concat({"ERR Invalid node address specified: ", host, ":", port_word}));

  Address address = {.ip = *ip, .bus_port = static_cast<uint16_t>(bus_port)};
  address.ClientPort(BusSecurityOf(call.settings())) = static_cast<uint16_t>(port);
  local.member().Meet(address);
  CommitAndConfirm(local, call);
}

void ForgetNode(LocalNode& local, Call& call) {
  const Topology& topology = local.topology();
  // The ban may have come here by gossip before the command has.
  const std::optional<NodeId> id = NodeId::Parse(call.args.Peek());
  if (id && topology.Find(*id) == nullptr && local.member().IsBanned(*id)) return call.reply.Ok();
  Node& node = TakeNode(topology, call);
  if (&node == &topology.myself()) Fail("ERR I tried hard but I can't forget myself...");
  if (&node == topology.myself().primary) Fail("ERR Can't forget my master!");
  local.member().Forget(node);
  CommitAndConfirm(local, call);
}

// For a replica that has just become a primary without slots.
void DropFormerShard(LocalNode& local, Call& call) {
  local.TakeUpRole();
  call.keyspace.FlushAll(Disposal::kInBackground);
  call.StateEffect({"FLUSHALL"});
}

void ReplicateNobody(LocalNode& local, Call& call) {
  if (call.args.remaining() != 2 || !call.args.TakeOption("NO") || !call.args.TakeOption("ONE"))
    call.FailSubcommandSyntax();
  if (local.topology().myself().replica) {
    local.member().LeaveShard();
    DropFormerShard(local, call);
  }
  CommitAndConfirm(local, call);
}

void Replicate(LocalNode& local, Call& call) {
  if (call.args.remaining() > 1) return ReplicateNobody(local, call);
  const Node& myself = local.topology().myself();
  Node& primary = TakeNode(local.topology(), call);
  if (&primary == &myself) Fail("ERR Can't replicate myself");
  if (primary.replica || primary.in_handshake) Fail("ERR I can only replicate a master, not a replica.");
  if (!myself.replica && (myself.is_voter() || call.keyspace.KeyCount() > 0)) {
    Fail("ERR To set a master the node must be empty and without assigned slots.");
  }
  local.member().Follow(primary);
  CommitAndConfirm(local, call);
}

void FailOver(LocalNode& local, Call& call) {
  if (call.args.remaining() > 1 && call.client.peer != Client::Peer::kPrimary) call.FailSubcommandSyntax();
  FailoverMode mode = FailoverMode::kCoordinated;
  if (!call.args.empty())
    mode = call.args.TakeEither("FORCE", "TAKEOVER") ? FailoverMode::kForce : FailoverMode::kTakeover;
  const Node& myself = local.topology().myself();
  // A Valkey primary that shuts down tells all its replicas which of them is to succeed it.
  if (call.args.TakeOption("REPLICAID", 1) && call.args.Peek() != myself.id.text()) return call.reply.Ok();
  if (!myself.replica) Fail("ERR You should send CLUSTER FAILOVER to a replica");
  if (myself.primary == nullptr) Fail("ERR I'm a replica but my master is unknown to me");
  if (mode == FailoverMode::kCoordinated && (myself.primary->health == Health::kFailed || myself.primary->link == 0)) {
    Fail("ERR Master is down or failed, please use CLUSTER FAILOVER FORCE");
  }
  local.member().FailOver(mode);
  CommitAndConfirm(local, call);
}

void ResetNode(LocalNode& local, Call& call) {
  if (call.args.remaining() > 1) call.FailSubcommandSyntax();
  const bool hard = !call.args.empty() && call.args.TakeEither("HARD", "SOFT");
  const bool was_replica = local.topology().myself().replica;
  if (!was_replica && call.keyspace.KeyCount() > 0)
    Fail("ERR CLUSTER RESET can't be called with master nodes containing keys");
  if (local.rebalancer().active()) local.rebalancer().Stop();
  local.member().Reset(hard);
  if (was_replica) DropFormerShard(local, call);
  CommitAndConfirm(local, call);
}

void BumpEpoch(LocalNode& local, Call& call) {
  const bool bumped = local.member().BumpEpoch();
  local.Commit(call);
  call.reply.Status(fmt::format("{} {}", bumped ? "BUMPED" : "STILL", local.topology().myself().config_epoch));
}

void SetConfigEpoch(LocalNode& local, Call& call) {
  const auto epoch = call.args.Take<int64_t>();
  if (epoch < 0) Fail(fmt::format("ERR Invalid config epoch specified: {}", epoch));
  if (!local.topology().peers().empty()) {
    Fail("ERR The user can assign a config epoch only when the node does not know any other node.");
  }
  if (local.topology().myself().config_epoch != 0) Fail("ERR Node config epoch is already non-zero");
  local.member().SetConfigEpoch(static_cast<uint64_t>(epoch));
  CommitAndConfirm(local, call);
}

void SaveConfig(LocalNode& local, Call& call) {
  local.member().MarkUnsaved();
  CommitAndConfirm(local, call);
}

template <bool kAdd, bool kRanges>
void ChangeSlots(LocalNode& local, Call& call) {
  if (kRanges && call.args.remaining() % 2 != 0) call.FailArity();
  std::vector<SlotRange> ranges;
  while (!call.args.empty()) {
    if (kRanges) {
      ranges.push_back(TakeSlotRange(call));
    } else {
      const Slot slot = TakeSlot(call);
      ranges.push_back({slot, slot});
    }
  }
  SlotSet slots;
  for (const auto [first, last] : ranges) {
    for (Slot slot = first; slot <= last; ++slot) {
      if ((local.topology().owner(slot) != nullptr) == kAdd) {
        Fail(fmt::format("ERR Slot {} is already {}", slot, kAdd ? "busy" : "unassigned"));
      }
      AddOnce(slots, slot);
    }
  }
  if (kAdd && local.topology().myself().replica) Fail("ERR A replica cannot own slots");
  kAdd ? local.member().AddSlots(slots) : local.member().RemoveSlots(slots);
  CommitAndConfirm(local, call);
}

void FlushSlots(LocalNode& local, Call& call) {
  if (call.keyspace.KeyCount() > 0) Fail("ERR DB must be empty to perform CLUSTER FLUSHSLOTS.");
  local.member().RemoveSlots(local.topology().myself().slots);
  CommitAndConfirm(local, call);
}

Node& TakePrimary(const Topology& topology, Call& call, std::string_view error_if_unknown) {
  Node& node = TakeNode(topology, call, error_if_unknown);
  if (node.replica || node.in_handshake) Fail("ERR Target node is not a master");
  return node;
}

// A Valkey primary passes SETSLOT on to its replicas. Who owns the slot afterwards, the bus tells.
void NotePrimarysSlot(LocalNode& local, Call& call) {
  const Slot slot = TakeSlot(call);
  SlotMarks marks = local.topology().ShardsOpenSlots();
  marks.migrating.erase(slot);
  marks.importing.erase(slot);
  if (const bool exports = call.args.TakeOption("MIGRATING"); exports || call.args.TakeOption("IMPORTING")) {
    if (const std::optional<NodeId> end = NodeId::Parse(call.args.Take<Bytes>()))
      (exports ? marks.migrating : marks.importing).emplace(slot, *end);
  }
  local.member().NotePrimarysOpenSlots(std::move(marks));
  CommitAndConfirm(local, call);
}

// TIMEOUT bounds how long Valkey waits for its replicas. Here they are told after the change, and nothing waits.
size_t CountTimeoutWords(const Call& call) {
  const Words words = call.args.words();
  if (EqualsIgnoreCase(words.back(), "TIMEOUT") && call.args.remaining() > 1) Fail("ERR Missing timeout value");
  if (!EqualsIgnoreCase(words[words.size() - 2], "TIMEOUT")) return 0;
  call.ToTimeoutInMilliseconds(words.back());
  return 2;
}

void SetSlot(LocalNode& local, Call& call) {
  constexpr std::string_view kStranger = "ERR I don't know about node ";
  const Topology& topology = local.topology();
  const Node& myself = topology.myself();
  if (call.client.peer == Client::Peer::kPrimary) return NotePrimarysSlot(local, call);
  if (myself.replica) Fail("ERR Please use SETSLOT only with masters.");
  const Slot slot = TakeSlot(call);
  const bool mine = myself.slots.Has(slot);
  const size_t timeout_words = CountTimeoutWords(call);
  const auto takes = [&](std::string_view action, size_t values) {
    return call.args.remaining() == 1 + values + timeout_words && call.args.TakeOption(action);
  };
  if (takes("MIGRATING", 1)) {
    if (!mine) Fail(fmt::format("ERR I'm not the owner of hash slot {}", slot));
    local.member().OpenForExport(slot, TakePrimary(topology, call, kStranger));
  } else if (takes("IMPORTING", 1)) {
    if (mine) Fail(fmt::format("ERR I'm already the owner of hash slot {}", slot));
    local.member().OpenForImport(slot, TakePrimary(topology, call, kStranger));
  } else if (takes("STABLE", 0)) {
    local.member().CloseSlot(slot);
  } else if (takes("NODE", 1)) {
    Node& owner = TakePrimary(topology, call, "ERR Unknown node ");
    if (mine && &owner != &myself && local.CountKeys(slot) > 0) {
      Fail(fmt::format("ERR Can't assign hashslot {} to a different node while I still hold keys for this hash slot.",
                       slot));
    }
    local.member().HandOver(slot, owner);
  } else {
    Fail("ERR Invalid CLUSTER SETSLOT action or number of arguments. Try CLUSTER HELP");
  }
  CommitAndConfirm(local, call);
}

std::set<NodeId> TakeLeavingNodes(const Topology& topology, Call& call) {
  std::set<NodeId> leaving;
  if (call.args.TakeOption("DRAIN", 1)) {
    while (!call.args.empty()) leaving.insert(TakePrimary(topology, call, "ERR Unknown node ").id);
  }
  call.args.ExpectEnd();
  const std::vector<const Node*> primaries = PrimariesOf(topology);
  if (std::all_of(primaries.begin(), primaries.end(), [&](const Node* node) { return leaving.contains(node->id); })) {
    Fail("ERR No primary would be left to take the slots");
  }
  return leaving;
}

void WritePlan(ReplyWriter& reply, const std::vector<Move>& moves) {
  reply.Array(moves.size());
  for (const auto& [slots, from, to] : moves) {
    reply.Array(4);
    reply.Integer(slots.first);
    reply.Integer(slots.last);
    from != nullptr ? reply.Bulk(from->id.text()) : reply.Null();
    reply.Bulk(to->id.text());
  }
}

void Rebalance(LocalNode& local, Call& call) {
  Rebalancer& rebalancer = local.rebalancer();
  if (call.args.TakeOption("STOP")) {
    call.args.ExpectEnd();
    if (!rebalancer.active()) Fail("ERR This node is running no rebalance");
    rebalancer.Stop();
    return call.reply.Ok();
  }
  const bool dry_run = call.args.TakeOption("DRYRUN");
  std::set<NodeId> leaving = TakeLeavingNodes(local.topology(), call);
  if (dry_run) return WritePlan(call.reply, PlanRebalance(local.topology(), leaving));
  if (local.topology().myself().replica) Fail("ERR You should send CLUSTER REBALANCE to a master");
  if (rebalancer.active()) Fail("ERR A rebalance is already running. CLUSTER REBALANCE STOP ends it");
  rebalancer.Start(std::move(leaving));
  call.reply.Ok();
}

constexpr CommandFlags kOrder = kAdmin | kStale | kNoAsyncLoading;
constexpr std::string_view kSlotsSyntax = "slot [slot ...]";
constexpr std::string_view kRangesSyntax = "first last [first last ...]";

constexpr Command kAdminCommands[] = {
    {.name = "cluster|meet",
     .syntax = "ip port [bus-port]",
     .summary = "Joins this node's cluster with that of another node.",
     .arity = -4,
     .flags = kOrder,
     .run = OnNode<Meet>},
    {.name = "cluster|forget",
     .syntax = "node-id",
     .summary = "Removes a node from the cluster.",
     .arity = 3,
     .flags = kOrder,
     .run = OnNode<ForgetNode>},
    {.name = "cluster|replicate",
     .syntax = "<node-id|NO ONE>",
     .summary = "Makes this node a replica of a primary, or makes a replica an empty primary.",
     .arity = 3,
     .flags = kOrder | kLongerInValkey,
     .run = OnNode<Replicate>},
    {.name = "cluster|failover",
     .syntax = "[FORCE|TAKEOVER]",
     .summary = "Has this replica replace its primary.",
     .arity = -2,
     .flags = kOrder,
     .run = OnNode<FailOver>},
    {.name = "cluster|reset",
     .syntax = "[HARD|SOFT]",
     .summary = "Makes this node forget all others and its slots, and with HARD its ID.",
     .arity = -2,
     .flags = kAdmin | kNoScript | kStale,
     .run = OnNode<ResetNode>},
    {.name = "cluster|bumpepoch",
     .summary = "Gives this node a new epoch, unless it has the latest.",
     .arity = 2,
     .flags = kOrder,
     .tips = "nondeterministic_output",
     .run = OnNode<BumpEpoch>},
    {.name = "cluster|set-config-epoch",
     .syntax = "epoch",
     .summary = "Sets the epoch of a new node.",
     .arity = 3,
     .flags = kOrder,
     .run = OnNode<SetConfigEpoch>},
    {.name = "cluster|saveconfig",
     .summary = "Writes nodes.conf.",
     .arity = 2,
     .flags = kOrder,
     .run = OnNode<SaveConfig>},
    {.name = "cluster|addslots",
     .syntax = kSlotsSyntax,
     .summary = "Assigns slots that have no owner to this node.",
     .arity = -3,
     .flags = kOrder,
     .run = OnNode<ChangeSlots<true, false>>},
    {.name = "cluster|addslotsrange",
     .syntax = kRangesSyntax,
     .summary = "Assigns ranges of slots that have no owner to this node.",
     .arity = -4,
     .flags = kOrder,
     .run = OnNode<ChangeSlots<true, true>>},
    {.name = "cluster|delslots",
     .syntax = kSlotsSyntax,
     .summary = "Makes this node forget who owns slots.",
     .arity = -3,
     .flags = kOrder,
     .run = OnNode<ChangeSlots<false, false>>},
    {.name = "cluster|delslotsrange",
     .syntax = kRangesSyntax,
     .summary = "Makes this node forget who owns ranges of slots.",
     .arity = -4,
     .flags = kOrder,
     .run = OnNode<ChangeSlots<false, true>>},
    {.name = "cluster|flushslots",
     .summary = "Gives up all slots of this empty node.",
     .arity = 2,
     .flags = kOrder,
     .run = OnNode<FlushSlots>},
    {.name = "cluster|setslot",
     .syntax = "slot <IMPORTING node-id|MIGRATING node-id|NODE node-id|STABLE> [TIMEOUT milliseconds]",
     .summary = "Opens a slot for a migration, hands it over, or closes it.",
     .arity = -4,
     .flags = kOrder | kMayReplicate,
     .run = OnNode<SetSlot>},
    {.name = "cluster|rebalance",
     .syntax = "[DRYRUN|STOP] [DRAIN node-id [node-id ...]]",
     .summary = "Gives every primary its share of the slots, and moves their keys in the background.",
     .arity = -2,
     .flags = kOrder | kNoScript,
     .run = OnNode<Rebalance>},
};

}  // namespace

void AddAdminCommands(CommandTable& table, LocalNode* node) { table.Add(group::kCluster, kAdminCommands, node); }

}  // namespace ketch::cluster
