#include <algorithm>
#include <utility>

#include "commands.h"
#include "ketch/base/numbers.h"

namespace ketch::replication {
namespace {

void RefuseUnlessApplication(const Call& call) {
  if (call.client.peer == Client::Peer::kReplica) Fail("ERR Command is not valid when client is a replica.");
  if (call.client.role == Client::Role::kReplay) Fail("ERR this command has no place in a log");
}

// An address goes into INFO's lines and into the config file.
bool IsPlainHost(std::string_view host) {
  constexpr size_t kLongest = 255;
  const auto is_plain = [](char c) { return c > ' ' && c < '\x7f' && c != ',' && c != '"' && c != '\''; };
  return !host.empty() && host.size() <= kLongest && std::all_of(host.begin(), host.end(), is_plain);
}

void ReplicaOf(Call& call) {
  Node& node = NodeOf(call);
  if (call.settings().cluster_enabled) Fail("ERR REPLICAOF not allowed in cluster mode.");
  if (node.failover.active()) Fail("ERR REPLICAOF not allowed while failing over.");
  RefuseUnlessApplication(call);
  const auto [host, port] = call.args.Take<Bytes, Bytes>();
  if (EqualsIgnoreCase(host, "no") && EqualsIgnoreCase(port, "one")) {
    node.BecomePrimary();
    return call.reply.Ok();
  }
  const HostAndPort primary = {std::string(host),
                               static_cast<uint16_t>(ToIntegerIn(port, 0, UINT16_MAX, "ERR Invalid master port"))};
  if (!IsPlainHost(host)) Fail("ERR Invalid master host");
  if (node.primary() == primary) return call.reply.Status("OK Already connected to specified master");
  node.Follow(primary);
  call.reply.Ok();
}

void CheckReadyToSync(const Node& node) {
  if (node.failover.active()) Fail("NOMASTERLINK Can't SYNC while failing over");
  if (node.primary() && (node.link.state() != PrimaryLink::State::kUp || !node.context.history.recording())) {
    Fail("NOMASTERLINK Can't SYNC while not connected with my master");
  }
}

void Sync(Call& call) {
  Node& node = NodeOf(call);
  RefuseUnlessApplication(call);
  CheckReadyToSync(node);
  History& history = node.HistoryFor(node.replicas.IntroductionOf(call.client));
  node.EnsureRecording(history);
  node.replicas.Add(call.client, history, std::nullopt);
}

void TakeOver(Node& node, std::string_view id, uint64_t offset) {
  if (node.context.settings.cluster_enabled) Fail("ERR FAILOVER not allowed in cluster mode.");
  if (!node.primary()) Fail("ERR PSYNC FAILOVER can't be sent to a master.");
  if (!EqualsIgnoreCase(id, node.context.history.id())) Fail("ERR PSYNC FAILOVER replid must match my replid.");
  // To be behind is what FORCE allows, but not to have lost in a restart what the primary has seen acknowledged.
  if (!node.link.has_synced() && node.context.history.offset() < offset) {
    Fail("ERR PSYNC FAILOVER can't be sent to a replica that has restarted and is behind.");
  }
  node.BecomePrimary();
}

void PartialSync(Call& call) {
  Node& node = NodeOf(call);
  RefuseUnlessApplication(call);
  const auto [id, first_wanted] = call.args.Take<Bytes, int64_t>();
  const uint64_t offset = static_cast<uint64_t>(first_wanted) - 1;
  if (call.args.TakeOption("FAILOVER") && !node.failover.active()) TakeOver(node, id, offset);
  CheckReadyToSync(node);

  node.stream.Flush();
  Introduction& introduction = node.replicas.IntroductionOf(call.client);
  introduction.speaks_psync = true;
  History& history = node.HistoryFor(introduction);
  const bool barred = introduction.dialect() == Dialect::kValkey && offset < history.first_offset_for_valkey();
  const bool continues = first_wanted > 0 && !barred && !introduction.snapshot_only && history.CanContinue(id, offset);
  if (!continues && id != "?") ++node.context.stats.refused_partial_syncs;
  node.EnsureRecording(history);
  node.replicas.Add(call.client, history, continues ? std::optional(offset) : std::nullopt);
  if (continues) node.stream.SendNote();  // What it has may be another primary's, or from before a restart.
}

// It gets no reply, whatever it says.
void TakeAcknowledgement(Call& call) {
  const std::optional<uint64_t> offset = ParseUnsigned(call.args.Take<Bytes>());
  const auto synced = call.args.TakeOption("FACK", 1) ? ParseUnsigned(call.args.Take<Bytes>()) : std::nullopt;
  if (offset) NodeOf(call).replicas.Acknowledge(call.client, *offset, synced);
}

// These ask for nothing that a replica depends on.
bool IsIdleOption(Bytes option) {
  constexpr std::string_view kOptions[] = {"rdb-no-compress", "rdb-no-checksum", "set-cluster-node-id"};
  return std::any_of(std::begin(kOptions), std::end(kOptions),
                     [&](Bytes name) { return EqualsIgnoreCase(option, name); });
}

void Introduce(Introduction& introduction, Bytes option, Bytes value) {
  if (EqualsIgnoreCase(option, "listening-port")) {
    introduction.address.port = static_cast<uint16_t>(ToIntegerIn(value, 0, UINT16_MAX));
  } else if (EqualsIgnoreCase(option, "ip-address")) {
    if (!IsPlainHost(value)) Fail("ERR REPLCONF ip-address provided by replica instance is no address");
    introduction.address.host = value;
  } else if (EqualsIgnoreCase(option, "capa")) {
    introduction.takes_end_mark |= EqualsIgnoreCase(value, "eof");
    introduction.takes_new_id |= EqualsIgnoreCase(value, "psync2");
    introduction.is_ketch |= value == kKetchCapability;
  } else if (EqualsIgnoreCase(option, "rdb-only")) {
    introduction.snapshot_only = ToIntegerIn(value, 0, 1) == 1 || introduction.functions_only;
  } else if (EqualsIgnoreCase(option, "rdb-filter-only")) {
    if (!EqualsIgnoreCase(value, "functions")) Fail(Concat({"ERR Unsupported rdb-filter-only option: ", value}));
    introduction.functions_only = introduction.snapshot_only = true;
  } else if (EqualsIgnoreCase(option, "version")) {
    introduction.valkey_major = ParseUnsigned(value.substr(0, value.find('.')));
    if (!introduction.valkey_major) Fail(Concat({"ERR Unrecognized version format: ", value}));
  } else if (!IsIdleOption(option)) {
    Fail(Concat({"ERR Unrecognized REPLCONF option: ", option}));
  }
}

void Configure(Call& call) {
  Node& node = NodeOf(call);
  if (call.args.remaining() % 2 != 0) Fail(kSyntaxError);
  std::string_view answer = "OK";
  while (!call.args.empty()) {
    // These two have no reply, which would leave a gap in EXEC's.
    const bool unanswered = EqualsIgnoreCase(call.args.Peek(), "ACK") || EqualsIgnoreCase(call.args.Peek(), "GETACK");
    if (unanswered && call.origin == Origin::kTransaction && call.client.peer == Client::Peer::kApplication)
      Fail("ERR Command not allowed inside a transaction");
    if (call.args.TakeOption("ACK")) return TakeAcknowledgement(call);
    if (call.args.TakeOption("GETACK")) {
      if (call.client.peer == Client::Peer::kPrimary) node.link.RequestAcknowledgement();
      return;
    }
    const auto [option, value] = call.args.Take<Bytes, Bytes>();
    if (call.client.peer != Client::Peer::kPrimary) {
      Introduction& introduction = node.replicas.IntroductionOf(call.client);
      Introduce(introduction, option, value);
      if (introduction.is_ketch && EqualsIgnoreCase(option, "version")) answer = AnswerToVersion(node.context.dialect);
    } else if (value.starts_with(kShardNote) && node.context.shard_member != nullptr) {
      node.context.shard_member->OnNoteFromPrimary(value.substr(kShardNote.size()));
    }
  }
  call.reply.Status(answer);
}

constexpr CommandFlags kChangesRole = kAdmin | kNoScript | kStale | kNoAsyncLoading;
constexpr CommandFlags kSyncs = kAdmin | kNoScript | kNoAsyncLoading | kNoMulti;

constexpr Command kSyncCommands[] = {
    {.name = "replicaof",
     .syntax = "<host port|NO ONE>",
     .summary = "Makes this server a replica of another, or a primary.",
     .arity = 3,
     .flags = kChangesRole,
     .run = ReplicaOf},
    {.name = "slaveof",
     .syntax = "<host port|NO ONE>",
     .summary = "The older name of REPLICAOF.",
     .arity = 3,
     .flags = kChangesRole,
     .run = ReplicaOf},
    {.name = "sync",
     .summary = "Turns this connection into a replica's: it gets a snapshot, and then all writes.",
     .arity = 1,
     .flags = kSyncs,
     .run = Sync},
    {.name = "psync",
     .syntax = "replicationid offset",
     .summary = "Does as SYNC does, but goes on from an offset if the backlog allows.",
     .arity = -3,
     .flags = kSyncs,
     .run = PartialSync},
    {.name = "replconf",
     .syntax = "[option value ...]",
     .summary = "Tells a primary about a replica, and how far it has come.",
     .arity = -1,
     .flags = kAdmin | kNoScript | kLoading | kStale | kAllowBusy,
     .run = Configure},
};

}  // namespace

void AddSyncCommands(Node& node) { node.context.commands.Add(group::kServer, kSyncCommands, &node); }

}  // namespace ketch::replication
