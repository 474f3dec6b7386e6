#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "ketch/base/clock.h"
#include "ketch/cluster/message.h"
#include "ketch/cluster/slot_marks.h"

namespace ketch::cluster {

// Names a link of the bus. 0 is none.
using LinkId = uint64_t;

// What this node knows of one node, which may be itself.
struct Node {
  // A primary with slots. Only these count towards a majority.
  bool is_voter() const { return slot_count > 0; }

  // The slots that it claims, as far as is known here.
  Claim claim() const;

  // These are kept in nodes.conf, and change only through Topology.
  NodeId id;
  NodeId shard;
  Address address;
  std::string hostname;
  std::string nickname;
  bool replica = false;
  Node* primary = nullptr;    // Of a replica, if that node is known.
  uint64_t config_epoch = 0;  // Of its claim. A replica has none.
  SlotSet slots;
  size_t slot_count = 0;

  // Those of its slots that it has stopped claiming, and that nobody else has been heard to claim yet.
  std::set<Slot> disowned;

  bool in_handshake = false;  // Only its address is real.
  bool never_fails_over = false;
  uint64_t offset = 0;

  LinkId link = 0;  // The one that this node has dialled.
  SteadyTime known_since;
  std::optional<SteadyTime> last_dialled;
  std::optional<SteadyTime> ping_sent;  // The oldest ping that has had no answer.
  std::optional<SteadyTime> pong_received;
  std::optional<SteadyTime> last_heard;

  Health health = Health::kGood;
  SteadyTime failed_since;
  std::map<NodeId, SteadyTime> failure_reports;  // By the primary that made them.

  std::optional<SteadyTime> last_vote;  // For any of its replicas.
  bool had_replicas = false;
  std::optional<SteadyTime> orphaned_since;
};

// The nodes, the owner of each slot, and the epochs: all that must survive a restart. Nodes never move in memory.
class Topology {
 public:
  // For each open slot, the node at the other end of its migration.
  using OpenSlots = std::map<Slot, Node*>;

  // A primary that knows nobody.
  Topology(const NodeId& id, const NodeId& shard);

  // It goes up with every change.
  uint64_t version() const { return version_; }

  Node& myself() const { return *nodes_.front(); }
  const std::vector<Node*>& nodes() const { return nodes_; }
  std::span<Node* const> peers() const { return std::span(nodes_).subspan(1); }
  Node* Find(const NodeId& id) const;
  std::vector<Node*> ReplicasOf(const Node& primary) const;

  // This node, or its primary if that is known.
  Node& my_primary() const { return myself().primary != nullptr ? *myself().primary : myself(); }

  size_t VoterCount() const;
  size_t Majority() const { return VoterCount() / 2 + 1; }

  // No node may have the ID yet.
  Node& Add(const NodeId& id);
  void Rename(Node& node, const NodeId& id);
  void Remove(Node& node);

  void SetAddress(Node& node, const Address& address) { Set(node.address, address); }
  void SetNames(Node& node, const std::string& hostname, const std::string& nickname);
  void SetShard(Node& primary, const NodeId& shard);

  // A replica has no slots, open or owned, and is in the shard of its primary, which may be null if it is not known.
  void MakeReplica(Node& node, Node* primary);
  void MakePrimary(Node& node);

  // Null for a slot that is not assigned.
  Node* owner(Slot slot) const { return owners_[slot]; }

  // A slot that changes hands is no longer open for the migration that this completes.
  void Assign(Slot slot, Node* owner);

  const OpenSlots& migrating() const { return migrating_; }
  const OpenSlots& importing() const { return importing_; }
  void OpenForExport(Slot slot, Node& target) { Set(migrating_[slot], &target); }
  void OpenForImport(Slot slot, Node& source) { Set(importing_[slot], &source); }
  void CloseSlot(Slot slot) { version_ += migrating_.erase(slot) + importing_.erase(slot); }

  // After a failover at the other end of a migration, the keys are with that node's successor.
  void PointOpenSlotsAtSuccessors();

  // Where the keys of a slot of this shard are going, or null.
  const Node* TargetOf(Slot slot) const;

  // Those of this node, or for a replica what its primary has told it. A replica forgets them with that primary.
  SlotMarks ShardsOpenSlots() const;
  void SetPrimarysOpenSlots(SlotMarks marks);

  // Opens those that still apply, for a replica that has just taken its primary's slots.
  void Reopen(const SlotMarks& marks);

  // The current epoch is never below any other.
  uint64_t current_epoch() const { return current_epoch_; }
  uint64_t last_vote_epoch() const { return last_vote_epoch_; }
  void ObserveEpoch(uint64_t epoch);
  uint64_t BeginEpoch();
  void SetConfigEpoch(Node& node, uint64_t epoch);
  void RecordVote(uint64_t epoch);
  void ResetEpochs();

 private:
  template <typename T>
  void Set(T& field, const T& value) {
    if (field == value) return;
    field = value;
    ++version_;
  }

  Node& SuccessorOf(Node& node) const;

  std::map<NodeId, std::unique_ptr<Node>> by_id_;
  std::vector<Node*> nodes_;  // This one comes first.
  std::vector<Node*> owners_{kSlotCount};
  OpenSlots migrating_;
  OpenSlots importing_;
  SlotMarks primarys_open_slots_;
  uint64_t current_epoch_ = 0;
  uint64_t last_vote_epoch_ = 0;
  uint64_t version_ = 0;
};

}  // namespace ketch::cluster
