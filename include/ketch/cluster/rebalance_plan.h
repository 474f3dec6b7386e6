#pragma once

#include <set>
#include <vector>

#include "ketch/cluster/topology.h"

namespace ketch::cluster {

struct Move {
  SlotRange slots;   // Within one run of the ring.
  const Node* from;  // Null if they are not assigned.
  const Node* to;
};

// The nodes that own slots or could. One that has failed and been replaced is not among them.
std::vector<const Node*> PrimariesOf(const Topology& topology);

// What must move for every slot to be where the ring puts it, among the primaries that are not `leaving`. At least one
// must stay. The ring knows a primary by the ID of its shard, so a failover changes nothing.
//
// A primary that gives away its last slot turns into a replica. The order of the moves spares those that stay this.
std::vector<Move> PlanRebalance(const Topology& topology, const std::set<NodeId>& leaving);

}  // namespace ketch::cluster
