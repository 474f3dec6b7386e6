#pragma once

#include "ketch/cluster/outbox.h"

namespace ketch::cluster {

// Decides who owns each slot, and who follows whom. One rule makes all nodes agree in the end: of two claims to a slot,
// the one with the later epoch wins, and no two primaries keep the same epoch.
class Ownership {
 public:
  Ownership(Context& context, Outbox& outbox) : context_(context), topology_(context.topology), outbox_(outbox) {}

  // Takes in what any message says of its sender, and corrects on `link` a sender that is behind.
  void HearSender(Node& sender, const Message& message, LinkId link);

  // Takes in what one node says of another's claim.
  void HearOf(Node& claimant, const Claim& claim);

  // Makes this node a replica.
  void Follow(Node& primary);

  // Makes this replica the primary of its shard.
  void TakeOver(uint64_t epoch);

  // Gives this node a new epoch without anyone's consent, unless it has the latest already. Returns whether it did.
  bool BumpEpoch();

  // CLUSTER SETSLOT NODE.
  void HandOver(Slot slot, Node& owner);

  // Moves this replica, if its primary can spare it, to one that has lost all of its own.
  void AdoptOrphan();

 private:
  void HearPrimary(Node& sender, const Claim& claim);
  void HearReplica(Node& sender, const NodeId& primary_id, const Claim& claim);
  void Accept(Node& claimant, const Claim& claim);
  void FollowIfEmptiedBy(Node& taker);
  void Correct(const Node& claimant, const Claim& claim, LinkId link);

  Context& context_;
  Topology& topology_;
  Outbox& outbox_;
};

}  // namespace ketch::cluster
