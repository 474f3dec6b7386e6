#include "ketch/cluster/topology.h"

#include <algorithm>
#include <utility>

#include "ketch/base/assert.h"

namespace ketch::cluster {

Claim Node::claim() const {
  Claim claim = {config_epoch, slots};
  for (const Slot slot : disowned) claim.slots.Remove(slot);
  return claim;
}

Topology::Topology(const NodeId& id, const NodeId& shard) { Add(id).shard = shard; }

Node* Topology::Find(const NodeId& id) const {
  const auto found = by_id_.find(id);
  return found == by_id_.end() ? nullptr : found->second.get();
}

std::vector<Node*> Topology::ReplicasOf(const Node& primary) const {
  std::vector<Node*> replicas;
  for (Node* node : nodes_) {
    if (node->primary == &primary) replicas.push_back(node);
  }
  return replicas;
}

size_t Topology::VoterCount() const {
  return static_cast<size_t>(std::count_if(nodes_.begin(), nodes_.end(), [](Node* node) { return node->is_voter(); }));
}

Node& Topology::Add(const NodeId& id) {
  const auto [place, added] = by_id_.emplace(id, std::make_unique<Node>());
  KETCH_ASSERT(added);
  Node& node = *nodes_.emplace_back(place->second.get());
  node.id = node.shard = id;  // Until it names its shard.
  ++version_;
  return node;
}

void Topology::Rename(Node& node, const NodeId& id) {
  auto place = by_id_.extract(node.id);
  place.key() = node.id = id;
  const bool added = by_id_.insert(std::move(place)).inserted;
  KETCH_ASSERT(added);
  ++version_;
}

void Topology::Remove(Node& node) {
  KETCH_ASSERT(&node != &myself());
  node.slots.ForEach([&](Slot slot) { Assign(slot, nullptr); });
  for (OpenSlots* open : {&migrating_, &importing_}) {
    std::erase_if(*open, [&](const auto& slot) { return slot.second == &node; });
  }
  for (Node* other : nodes_) {
    if (other->primary == &node) other->primary = nullptr;
    other->failure_reports.erase(node.id);
  }
  std::erase(nodes_, &node);
  by_id_.erase(by_id_.find(node.id));
  ++version_;
}

void Topology::SetNames(Node& node, const std::string& hostname, const std::string& nickname) {
  Set(node.hostname, hostname);
  Set(node.nickname, nickname);
}

void Topology::SetShard(Node& primary, const NodeId& shard) {
  if (primary.shard == shard) return;
  Set(primary.shard, shard);
  for (Node* replica : ReplicasOf(primary)) replica->shard = shard;
}

void Topology::MakeReplica(Node& node, Node* primary) {
  if (node.is_voter()) node.slots.ForEach([&](Slot slot) { Assign(slot, nullptr); });
  if (&node == &myself()) {
    version_ += migrating_.size() + importing_.size();
    migrating_.clear();
    importing_.clear();
    if (node.primary != primary) Set(primarys_open_slots_, {});
  }
  Set(node.replica, true);
  Set(node.primary, primary);
  SetConfigEpoch(node, 0);
  if (primary == nullptr) return;
  Set(node.shard, primary->shard);
  primary->had_replicas = true;
}

void Topology::MakePrimary(Node& node) {
  if (node.primary != nullptr) node.had_replicas = true;  // Its shard has.
  if (&node == &myself()) Set(primarys_open_slots_, {});
  Set(node.replica, false);
  node.primary = nullptr;
}

void Topology::Assign(Slot slot, Node* owner) {
  Node* const previous = owners_[slot];
  if (previous == owner) return;
  Set(owners_[slot], owner);
  if (previous != nullptr) {
    previous->slots.Remove(slot);
    previous->disowned.erase(slot);
    --previous->slot_count;
  }
  if (owner != nullptr) {
    owner->slots.Add(slot);
    ++owner->slot_count;
  }
  if (previous == &myself() || owner == &myself()) CloseSlot(slot);
}

Node& Topology::SuccessorOf(Node& node) const {
  if (node.is_voter() || node.shard == myself().shard) return node;
  const auto heir = std::find_if(nodes_.begin(), nodes_.end(),
                                 [&](const Node* other) { return other->is_voter() && other->shard == node.shard; });
  return heir != nodes_.end() ? **heir : node;
}

void Topology::PointOpenSlotsAtSuccessors() {
  for (OpenSlots* open : {&migrating_, &importing_}) {
    for (auto& [slot, end] : *open) Set(end, &SuccessorOf(*end));
  }
}

const Node* Topology::TargetOf(Slot slot) const {
  if (owner(slot) != &my_primary()) return nullptr;
  if (const auto own = migrating_.find(slot); own != migrating_.end()) return own->second;
  const auto told = primarys_open_slots_.migrating.find(slot);
  return told != primarys_open_slots_.migrating.end() ? Find(told->second) : nullptr;
}

SlotMarks Topology::ShardsOpenSlots() const {
  if (myself().replica) return primarys_open_slots_;
  SlotMarks marks;
  for (const auto& [slot, target] : migrating_) marks.migrating.emplace(slot, target->id);
  for (const auto& [slot, source] : importing_) marks.importing.emplace(slot, source->id);
  return marks;
}

void Topology::SetPrimarysOpenSlots(SlotMarks marks) {
  if (!myself().replica || marks == primarys_open_slots_) return;
  primarys_open_slots_ = std::move(marks);
  ++version_;
}

void Topology::Reopen(const SlotMarks& marks) {
  for (const auto& [slot, id] : marks.migrating) {
    if (Node* const target = Find(id); target != nullptr && owner(slot) == &myself()) OpenForExport(slot, *target);
  }
  for (const auto& [slot, id] : marks.importing) {
    if (Node* const source = Find(id); source != nullptr && owner(slot) != &myself()) OpenForImport(slot, *source);
  }
}

void Topology::ObserveEpoch(uint64_t epoch) { Set(current_epoch_, std::max(current_epoch_, epoch)); }

uint64_t Topology::BeginEpoch() {
  ObserveEpoch(std::min(current_epoch_ + 1, kLatestEpoch));
  return current_epoch_;
}

void Topology::SetConfigEpoch(Node& node, uint64_t epoch) {
  Set(node.config_epoch, epoch);
  ObserveEpoch(epoch);
}

void Topology::RecordVote(uint64_t epoch) {
  Set(last_vote_epoch_, epoch);
  ObserveEpoch(epoch);
}

void Topology::ResetEpochs() {
  current_epoch_ = last_vote_epoch_ = myself().config_epoch = 0;
  ++version_;
}

}  // namespace ketch::cluster
