#pragma once

#include <cstddef>
#include <map>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/cluster/rebalance_plan.h"

namespace ketch::cluster {

// Why a rebalance cannot go on for now.
class Obstacle : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// One field of CLUSTER INFO, or an empty text.
std::string_view InfoField(std::string_view info, std::string_view name);

// What each primary says of the cluster. Only a node itself knows which of its slots are open. Its methods throw
// Obstacle.
class ClusterCheck {
 public:
  struct Mark {
    const Node* node;
    Slot slot;
  };

  // What an interrupted run, or another tool, has left open.
  struct Leftovers {
    std::vector<Move> moves;        // Keys may be at both ends, so these must be completed.
    std::vector<Mark> stale_marks;  // Of moves that are over.
  };

  explicit ClusterCheck(const Topology& topology) : topology_(topology) {}

  size_t size() const { return views_.size(); }

  // Takes a node's replies to CLUSTER NODES and CLUSTER INFO.
  void Add(const NodeId& id, std::string_view nodes, std::string_view info);

  // The first step: the primaries must be those that were asked, and know each other.
  void RequireSameMembers() const;
  Leftovers FindLeftovers() const;
  void RequireAgreedOwners() const;
  void RequireUp() const;

 private:
  struct View {
    Topology topology;
    bool up;
  };

  const Node* UndisputedOwner(Slot slot) const;
  const Node* PresentPrimaryOf(const NodeId& id) const;

  const Topology& topology_;
  std::map<NodeId, View> views_;
};

}  // namespace ketch::cluster
