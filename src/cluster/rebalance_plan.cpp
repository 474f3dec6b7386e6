#include "ketch/cluster/rebalance_plan.h"

#include <algorithm>
#include <map>
#include <string_view>

#include "ketch/hashing/ring.h"

namespace ketch::cluster {
namespace {

std::vector<std::string_view> NamesOnRing(const std::vector<const Node*>& primaries) {
  std::map<NodeId, size_t> shard_sizes;
  for (const Node* primary : primaries) ++shard_sizes[primary->shard];
  std::vector<std::string_view> names;
  names.reserve(primaries.size());
  // A Redis replica that is reset becomes a primary, and keeps the shard's ID.
  for (const Node* primary : primaries)
    names.push_back((shard_sizes[primary->shard] == 1 ? primary->shard : primary->id).text());
  return names;
}

void PutEmptyingMovesLast(std::vector<Move>& moves) {
  std::map<const Node*, size_t> counts;
  for (const Move& move : moves) {
    if (move.from != nullptr) counts[move.from] = move.from->slot_count;
  }
  const auto leaves_some = [&](const Move& move) {
    return move.from == nullptr || counts[move.from] > move.slots.size();
  };
  for (auto next = moves.begin(); next != moves.end(); ++next) {
    const auto safe = std::find_if(next, moves.end(), leaves_some);
    if (safe != moves.end()) std::rotate(next, safe, safe + 1);
    if (next->from != nullptr) counts[next->from] -= next->slots.size();
    counts[next->to] += next->slots.size();
  }
}

}  // namespace

std::vector<const Node*> PrimariesOf(const Topology& topology) {
  std::vector<const Node*> primaries;
  for (const Node* node : topology.nodes()) {
    const bool gone = node->health == Health::kFailed && !node->is_voter();
    if (!node->replica && !node->in_handshake && !gone) primaries.push_back(node);
  }
  return primaries;
}

std::vector<Move> PlanRebalance(const Topology& topology, const std::set<NodeId>& leaving) {
  std::vector<const Node*> staying = PrimariesOf(topology);
  std::erase_if(staying, [&](const Node* node) { return leaving.contains(node->id); });
  const std::array<size_t, kRunCount> placement = PlaceRuns(NamesOnRing(staying));

  std::vector<Move> moves;
  for (Slot slot = 0; slot < kSlotCount; ++slot) {
    const Node* const from = topology.owner(slot);
    const Node* const to = staying[placement[slot / kSlotsPerRun]];
    if (from == to) continue;
    if (slot % kSlotsPerRun == 0 || topology.owner(slot - 1) != from) moves.push_back({{slot, slot}, from, to});
    moves.back().slots.last = slot;
  }
  PutEmptyingMovesLast(moves);
  return moves;
}

}  // namespace ketch::cluster
