#include "local_node.h"

#include <utility>

#include "ketch/base/clock.h"
#include "ketch/base/log.h"
#include "ketch/cluster/nodes_file.h"
#include "ketch/dispatch/change_feed.h"
#include "ketch/dispatch/client_list.h"
#include "ketch/dispatch/command_listener.h"
#include "ketch/dispatch/replication_status.h"
#include "ketch/keyspace/keyspace.h"
#include "ketch/replication/replication.h"
#include "keys.h"

namespace ketch::cluster {
namespace {

std::string NodesFilePath(const Settings& settings) {
  const std::string& name = settings.cluster_config_file;
  return name.starts_with('/') ? name : JoinPath(settings.dir, name);
}

// The file itself is replaced whenever it changes, and a lock would go with it.
std::unique_ptr<FileLock> LockNodesFile(FileSystem& files, const std::string& path) {
  std::unique_ptr<FileLock> lock = files.TryLock(path + ".lock");
  if (lock == nullptr) {
    throw OperatorError(fmt::format(
        "Another node is using '{}'. Stop it, or give this one another 'dir' or 'cluster-config-file'.", path));
  }
  return lock;
}

}  // namespace

LocalNode::LocalNode(const Cluster::Services& services, const Migrations& migrations)
    : services_(services),
      settings_(services.config.settings()),
      migrations_(migrations),
      path_(NodesFilePath(settings_)),
      lock_(LockNodesFile(services.files, path_)),
      member_(LoadTopology(), settings_, services_.clock, services_.keyspace.random(), *this),
      bus_(member_, services.network, settings_, services_.clock,
           {.published =
                [this](const Message& message) {
                  message.type == MessageType::kPublish
                      ? services_.channels.Publish(message.channel, message.payload)
                      : services_.channels.PublishInShard(message.channel, message.payload);
                },
            .after_input = [this] { Settle(); }}),
      router_(services, member_, migrations),
      rebalancer_(topology(), settings_, services_.clock, services.network, services.timers),
      slot_stats_(services),
      run_id_(services.keyspace.random().HexDigits(8)),
      tick_timer_(services.timers, [this] { Tick(); }),
      settle_timer_(services.timers, [this] {
        services_.command_listeners.Detach(*this);
        Settle();
      }) {
  if (!Flush()) throw OperatorError(save_error_);
  services.channels.set_relay(this);
  services.replication.set_shard_member(this);
  services.config.OnChange({"cluster-announce-ip", "cluster-announce-port", "cluster-announce-tls-port",
                            "cluster-announce-bus-port", "cluster-announce-hostname", "cluster-announce-human-nodename",
                            "cluster-replica-no-failover", "cluster-require-full-coverage", "port", "tls-port"},
                           [this] { member_.ApplySettings(); });
  services.config.OnChange({"dir"}, [this] { MoveNodesFile(); });
  services.config.OnChange({"tls-cluster"}, [this] { bus_.Restart(); });
  TakeUpRole();  // A replica must not expire keys as it loads them.
}

LocalNode::~LocalNode() {
  services_.channels.set_relay(nullptr);
  services_.replication.set_shard_member(nullptr);
  services_.command_listeners.Detach(*this);
}

void LocalNode::ResetStats() {
  bus_.stats() = {};
  slot_stats_.Reset();
}

Topology LocalNode::LoadTopology() {
  const std::string text = services_.files.Exists(path_) ? services_.files.ReadFile(path_) : "";
  if (text.empty()) {
    Random& random = services_.keyspace.random();
    const NodeId id = NodeId::Generate(random);
    return {id, NodeId::Generate(random)};
  }
  try {
    return ParseNodesFile(text, path_);
  } catch (const OperatorError& error) {
    throw OperatorError(
        fmt::format("Cannot use {}. Mend the file, or remove it to start as a new node.", error.what()));
  }
}

// A node keeps off the bus until now, since what it hears there can change its role and delete its keys.
void LocalNode::OnLoaded() {
  if (!topology().myself().replica) {
    AdoptStrayKeys();
  } else if (LoadedDataIsOfShard()) {
    data_shard_ = topology().myself().shard;
  }
  LogNotice("This is node {} of a cluster, with its bus on port {}.", topology().myself().id.text(),
            BusPortOf(settings_));
  bus_.Open();
  Settle();
  tick_timer_.RunEvery(Member::kTickPeriod);
}

// The data and nodes.conf are separate files, and the data may even come from a server that was no node.
void LocalNode::AdoptStrayKeys() {
  const KeyTable& table = services_.keyspace.database(0).table();
  SlotSet unassigned;
  for (Slot slot = 0; slot < kSlotCount && table.size() > 0; ++slot) {
    Node* const owner = topology().owner(slot);
    if (table.InSlot(slot).empty() || owner == &topology().myself() || topology().importing().contains(slot)) continue;
    if (owner == nullptr) {
      unassigned.Add(slot);
    } else {
      LogWarning("This node has keys of slot {}, which is node {}'s. It marks the slot as importing.", slot,
                 owner->id.text());
      member_.OpenForImport(slot, *owner);
    }
  }
  if (unassigned.empty()) return;
  member_.AddSlots(unassigned);
  LogNotice("This node has keys of slots that had no owner, and takes those slots.");
}

// A replica may have stopped between a move to this shard and its first sync there.
bool LocalNode::LoadedDataIsOfShard() const {
  const KeyTable& table = services_.keyspace.database(0).table();
  size_t keys_of_shard = 0;
  topology().my_primary().slots.ForEach([&](Slot slot) { keys_of_shard += table.InSlot(slot).size(); });
  return 2 * keys_of_shard > table.size();
}

// The topology names a new primary a moment before replication is told.
bool LocalNode::FollowsItsPrimary() const { return followed_ == topology().my_primary().id; }

uint64_t LocalNode::offset() const {
  if (!topology().myself().replica) return services_.replication.offset();
  return FollowsItsPrimary() && holds_shard() ? services_.replication.comparable_offset() : 0;
}

size_t LocalNode::CountKeys(Slot slot) const {
  return services_.keyspace.database(0).table().InSlot(slot).size() + migrations_.VanishedKeys(slot).size();
}

bool LocalNode::holds_shard() const {
  const Node& myself = topology().myself();
  return !myself.replica || data_shard_ == myself.shard || last_in_step();
}

bool LocalNode::streaming() const { return FollowsItsPrimary() && services_.replication.link_up(); }

std::optional<SteadyTime> LocalNode::last_in_step() const {
  const Replication& replication = services_.replication;
  if (!FollowsItsPrimary() || !replication.has_synced()) return std::nullopt;
  return replication.last_heard();
}

void LocalNode::OnNoteFromPrimary(std::string_view note) {
  std::optional<SlotMarks> marks = SlotMarks::FromText(note);
  if (!marks) return LogWarning("The primary's list of open slots is malformed, so this replica keeps the last one.");
  member_.NotePrimarysOpenSlots(std::move(*marks));
  settle_timer_.RunAfter(Microseconds(0));
}

void LocalNode::Tick() {
  if (unsaved_) Save();
  member_.Tick();
  bus_.CloseSilentLinks();
  Settle();
}

void LocalNode::Settle() {
  Flush();
  Reconcile();
  if (holds_shard()) data_shard_ = topology().myself().shard;
}

// A node that cannot store what it promises says nothing, and so the others take it for failed.
bool LocalNode::Flush() {
  Member::Output output = member_.TakeOutput();
  if (output.nodes_file) {
    unsaved_ = std::move(output.nodes_file);
    Save();
    const std::string note = NoteForReplicas();
    if (std::exchange(sent_note_, note) != note && !topology().myself().replica) services_.replication.SendNote();
  }
  if (unsaved_) std::erase_if(output.actions, [](const Action& action) { return action.kind == Action::Kind::kSend; });
  bus_.Perform(output.actions);
  return !unsaved_;
}

void LocalNode::MoveNodesFile() {
  std::string path = NodesFilePath(settings_);
  if (path == path_) return;
  FileSystem& files = services_.files;
  const std::string mine = files.ReadFile(path_);
  if (files.Exists(path) && ParseNodesFile(files.ReadFile(path), path).myself().id != topology().myself().id)
    throw OperatorError(fmt::format("'{}' belongs to another node", path));
  std::unique_ptr<FileLock> lock = LockNodesFile(files, path);
  files.ReplaceFile(path, mine);
  lock_ = std::move(lock);
  path_ = std::move(path);
}

void LocalNode::Save() {
  try {
    services_.files.ReplaceFile(path_, unsaved_.value_or(""));
    unsaved_.reset();
    if (!std::exchange(save_error_, {}).empty()) LogNotice("'{}' can be written again.", path_);
  } catch (const FileError& error) {
    if (std::exchange(save_error_, error.what()).empty()) {
      LogWarning("{}. This node stays silent on the cluster bus until that is mended.", error.what());
    }
  }
}

void LocalNode::Commit(Call& call) {
  // The role must not change while the primary's stream is being applied, and nobody waits for that reply.
  if (call.client.peer == Client::Peer::kPrimary) return settle_timer_.RunAfter(Microseconds(0));
  if (call.origin != Origin::kClient) {
    services_.command_listeners.Attach(*this);
    return settle_timer_.RunAfter(Microseconds(0));
  }
  Settle();
  if (unsaved_) Fail("ERR error saving the cluster node config: " + save_error_);
}

void LocalNode::AfterCommand(const Call& call, bool /*failed*/) {
  // Its reply is written, so only by closing can a failure still be reported.
  if (call.origin == Origin::kClient && &call.client == services_.clients.running() && !Flush()) call.client.Close();
}

void LocalNode::Forward(bool shard, std::string_view channel, std::string_view message) {
  member_.Publish(shard ? MessageType::kShardPublish : MessageType::kPublish, channel, message);
  Flush();
}

void LocalNode::Reconcile() {
  const Applied wanted = {topology().version(), member_.cluster_up(), member_.writes_paused()};
  const Applied before = std::exchange(applied_, wanted);
  if (before == wanted) return;
  router_.RedirectBlockedClients();
  TakeUpRole();
  if (before.paused != wanted.paused) services_.replication.PauseWrites(wanted.paused);
  DropLostSlots();
}

void LocalNode::TakeUpRole() {
  const Node* const primary = topology().myself().primary;
  if (primary == nullptr) {
    followed_.reset();
    return services_.replication.BecomePrimary();
  }
  if (primary->address.ip.empty()) return;
  const Security security = settings_.tls_replication ? Security::kTls : Security::kPlain;
  services_.replication.Follow({primary->address.ip, primary->address.ClientPort(security)});
  followed_ = primary->id;
}

void LocalNode::DropLostSlots() {
  const SlotSet& present = topology().my_primary().slots;
  if (present == shard_slots_) return;
  const SlotSet lost = std::exchange(shard_slots_, present).Without(present);
  if (lost.empty()) return;
  lost.ForEach([&](Slot slot) { slot_stats_.Reset(slot); });
  services_.channels.CloseShardChannels([&](std::string_view channel) { return lost.Has(KeySlot(channel)); });
  if (topology().myself().replica) return;

  Database& database = services_.keyspace.database(0);
  lost.ForEach([&](Slot slot) {
    const size_t count = database.table().InSlot(slot).size();
    const Node* const owner = topology().owner(slot);
    if (count == 0 || owner == nullptr) return;
    LogWarning("Node {} has taken slot {}, so this node drops its {} keys of that slot.", owner->id.text(), slot,
               count);
    DeleteKeys(services_.feed, database, KeysInSlot(database, slot, count));
  });
}

}  // namespace ketch::cluster
