#include "cluster_check.h"

#include <fmt/core.h>

#include "ketch/base/operator_error.h"
#include "ketch/cluster/nodes_file.h"
#include "ketch/hashing/ring.h"

namespace ketch::cluster {

std::string_view InfoField(std::string_view info, std::string_view name) {
  for (const std::string_view line : Split(info, '\n')) {
    if (line.starts_with(name) && line.substr(name.size()).starts_with(':')) return Trim(line.substr(name.size() + 1));
  }
  return {};
}

void ClusterCheck::Add(const NodeId& id, std::string_view nodes, std::string_view info) {
  try {
    views_.emplace(id, View{ParseClusterNodes(nodes, fmt::format("CLUSTER NODES of node {}", id.text())),
                            InfoField(info, "cluster_state") == "ok"});
  } catch (const OperatorError& error) {
    throw Obstacle(error.what());
  }
}

void ClusterCheck::RequireSameMembers() const {
  const std::vector<const Node*> primaries = PrimariesOf(topology_);
  if (primaries.size() != views_.size()) throw Obstacle("the set of primaries has changed");
  for (const auto& [id, view] : views_) {
    if (view.topology.myself().id != id) throw Obstacle(fmt::format("another node answers for node {}", id.text()));
    for (const Node* primary : primaries) {
      const Node* const seen = view.topology.Find(primary->id);
      if (seen == nullptr || seen->replica || !views_.contains(primary->id)) {
        throw Obstacle(fmt::format("node {} does not know node {} as a primary", id.text(), primary->id.text()));
      }
    }
  }
}

const Node* ClusterCheck::UndisputedOwner(Slot slot) const {
  const Node* const owner = topology_.owner(slot);
  for (const auto& [id, view] : views_) {
    if (view.topology.myself().slots.Has(slot) != (owner != nullptr && owner->id == id)) {
      throw Obstacle(fmt::format("the nodes disagree on the owner of slot {}", slot));
    }
  }
  return owner;
}

// After a failover, the keys that had reached a node are with its successor.
const Node* ClusterCheck::PresentPrimaryOf(const NodeId& id) const {
  const Node* const node = topology_.Find(id);
  if (node == nullptr || views_.contains(id)) return node;
  for (const Node* primary : PrimariesOf(topology_)) {
    if (primary->shard == node->shard) return primary;
  }
  return nullptr;
}

ClusterCheck::Leftovers ClusterCheck::FindLeftovers() const {
  Leftovers leftovers;
  std::map<Slot, const Node*> targets;
  for (const auto& [id, view] : views_) {
    const Node* const node = topology_.Find(id);
    const auto note = [&](Slot slot, bool still_applies, const Node* target) {
      const Node* const owner = topology_.owner(slot);
      if (still_applies && owner != nullptr && target != nullptr && target != owner) {
        targets.emplace(slot, target);
      } else {
        leftovers.stale_marks.push_back({node, slot});
      }
    };
    for (const auto& [slot, target] : view.topology.migrating()) {
      note(slot, UndisputedOwner(slot) == node, PresentPrimaryOf(target->id));
    }
    for (const auto& [slot, source] : view.topology.importing()) note(slot, UndisputedOwner(slot) != node, node);
  }

  std::vector<Move>& moves = leftovers.moves;
  for (const auto& [slot, target] : targets) {
    const Move move = {{slot, slot}, topology_.owner(slot), target};
    const bool continues = !moves.empty() && moves.back().slots.last + 1 == slot && slot % kSlotsPerRun != 0 &&
                           moves.back().from == move.from && moves.back().to == move.to;
    if (!continues) moves.push_back(move);
    moves.back().slots.last = slot;
  }
  return leftovers;
}

void ClusterCheck::RequireAgreedOwners() const {
  for (const auto& [id, view] : views_) {
    bool agrees = view.topology.VoterCount() == topology_.VoterCount();
    for (const Node* primary : PrimariesOf(topology_))
      agrees &= view.topology.Find(primary->id)->slots == primary->slots;
    if (!agrees) throw Obstacle(fmt::format("node {} disagrees on the owners of some slots", id.text()));
  }
}

void ClusterCheck::RequireUp() const {
  for (const auto& [id, view] : views_) {
    if (!view.up) throw Obstacle(fmt::format("the cluster is down for node {}", id.text()));
  }
}

}  // namespace ketch::cluster
