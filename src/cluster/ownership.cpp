#include "ketch/cluster/ownership.h"

#include <algorithm>
#include <vector>

#include "ketch/base/log.h"

namespace ketch::cluster {
namespace {

// A primary that has just won an election has no replicas until they hear of that.
constexpr Milliseconds kShortestOrphanhood(5000);

}  // namespace

void Ownership::HearSender(Node& sender, const Message& message, LinkId link) {
  message.primary ? HearReplica(sender, *message.primary, message.claim) : HearPrimary(sender, message.claim);
  Correct(sender.primary != nullptr ? *sender.primary : sender, message.claim, link);
}

void Ownership::HearOf(Node& claimant, const Claim& claim) {
  if (&claimant != &topology_.myself() && claim.epoch > claimant.config_epoch) Accept(claimant, claim);
}

void Ownership::HearPrimary(Node& sender, const Claim& claim) {
  Accept(sender, claim);
  Node& myself = topology_.myself();
  if (!myself.replica && claim.epoch == myself.config_epoch && myself.id < sender.id) {
    topology_.SetConfigEpoch(myself, topology_.BeginEpoch());
    LogVerbose("Node {} has the same epoch, so this one takes epoch {}.", sender.id.text(), myself.config_epoch);
  }
}

void Ownership::HearReplica(Node& sender, const NodeId& primary_id, const Claim& claim) {
  Node* const primary = topology_.Find(primary_id);
  if (primary != nullptr && sender.is_voter()) {
    // Two nodes have two links, so what one sent before it won an election may arrive after the news of that.
    if (primary->shard == sender.shard && claim.epoch < sender.config_epoch) return;
    HearOf(*primary, claim);
  }
  topology_.MakeReplica(sender, primary);
  if (topology_.myself().primary == &sender && primary != nullptr && !primary->replica) Follow(*primary);
}

void Ownership::Accept(Node& claimant, const Claim& claim) {
  topology_.MakePrimary(claimant);
  const bool latest = claim.epoch >= claimant.config_epoch;
  if (latest) {
    topology_.SetConfigEpoch(claimant, claim.epoch);
    claimant.disowned.clear();
  }
  if (claim.slots == claimant.slots) return;

  // A slot that was handed over stays with its old owner until the new one is heard, so that it never seems unserved.
  // But the old owner's epoch, which may have moved on since, no longer defends it.
  if (latest) claimant.slots.Without(claim.slots).ForEach([&](Slot slot) { claimant.disowned.insert(slot); });

  bool taken_from_my_shard = false;
  claim.slots.Without(claimant.slots).ForEach([&](Slot slot) {
    const Node* const owner = topology_.owner(slot);
    if (owner != nullptr && owner->config_epoch >= claim.epoch && !owner->disowned.contains(slot)) return;
    taken_from_my_shard |= owner == &topology_.my_primary();
    topology_.Assign(slot, &claimant);
  });
  if (taken_from_my_shard) FollowIfEmptiedBy(claimant);
}

void Ownership::FollowIfEmptiedBy(Node& taker) {
  const bool failover = taker.shard == topology_.myself().shard;
  if (!topology_.my_primary().is_voter() && (failover || context_.settings.cluster_allow_replica_migration)) {
    Follow(taker);
  }
}

void Ownership::Correct(const Node& claimant, const Claim& claim, LinkId link) {
  if (claim.epoch >= claimant.config_epoch && claim.slots == claimant.slots) return;
  std::vector<const Node*> told;
  claim.slots.ForEach([&](Slot slot) {
    const Node* const owner = topology_.owner(slot);
    if (owner == nullptr || owner->config_epoch <= claim.epoch || owner->disowned.contains(slot)) return;
    if (std::find(told.begin(), told.end(), owner) != told.end()) return;
    told.push_back(owner);
    const Outbox::Letter update = outbox_.Compose(MessageType::kUpdate);
    update->subject = owner->id;
    update->subject_claim = owner->claim();
    outbox_.Send(link, update);
  });
}

void Ownership::Follow(Node& primary) {
  if (topology_.myself().primary == &primary) return;
  LogNotice("This node is now a replica of node {}.", primary.id.text());
  topology_.MakeReplica(topology_.myself(), &primary);
  outbox_.Announce();
}

void Ownership::TakeOver(uint64_t epoch) {
  Node& myself = topology_.myself();
  const SlotSet slots = topology_.my_primary().claim().slots;
  const SlotMarks open_slots = topology_.ShardsOpenSlots();
  topology_.MakePrimary(myself);
  topology_.SetConfigEpoch(myself, epoch);
  slots.ForEach([&](Slot slot) { topology_.Assign(slot, &myself); });
  topology_.Reopen(open_slots);
  LogNotice("This node is now the primary of {} slots, in epoch {}.", myself.slot_count, epoch);
  outbox_.Announce();
}

bool Ownership::BumpEpoch() {
  Node& myself = topology_.myself();
  if (myself.config_epoch != 0 && myself.config_epoch == topology_.current_epoch()) return false;
  topology_.SetConfigEpoch(myself, topology_.BeginEpoch());
  return true;
}

void Ownership::HandOver(Slot slot, Node& owner) {
  Node& myself = topology_.myself();
  const bool was_mine = topology_.owner(slot) == &myself;
  const bool imported = &owner == &myself && topology_.importing().contains(slot);
  if (topology_.migrating().contains(slot)) topology_.CloseSlot(slot);
  topology_.Assign(slot, &owner);
  if (was_mine) FollowIfEmptiedBy(owner);
  if (!imported) return;
  topology_.CloseSlot(slot);
  BumpEpoch();
  outbox_.Announce();
}

// Every replica comes to the same choice, so only one moves: of the primaries with most replicas, the lowest ID.
void Ownership::AdoptOrphan() {
  const Node& myself = topology_.myself();
  if (myself.primary == nullptr || !context_.cluster_up || !context_.settings.cluster_allow_replica_migration) return;

  std::map<const Node*, size_t> healthy_replicas;
  for (const Node* node : topology_.nodes()) {
    if (node->primary != nullptr && node->health == Health::kGood) ++healthy_replicas[node->primary];
  }
  Node* orphan = nullptr;
  for (Node* node : topology_.peers()) {
    if (!node->is_voter() || !node->had_replicas || node->health != Health::kGood || healthy_replicas.contains(node)) {
      node->orphaned_since.reset();
      continue;
    }
    if (!node->orphaned_since) node->orphaned_since = context_.now;
    if (context_.LongerAgo(node->orphaned_since, kShortestOrphanhood)) orphan = node;
  }
  const size_t mine = healthy_replicas[myself.primary];
  if (orphan == nullptr || mine <= context_.settings.cluster_migration_barrier) return;

  const auto goes_first = [&](const Node* other) {
    if (other->primary == nullptr || other->health != Health::kGood) return false;
    const size_t theirs = healthy_replicas[other->primary];
    return theirs > mine || (theirs == mine && other->id < myself.id);
  };
  if (std::none_of(topology_.peers().begin(), topology_.peers().end(), goes_first)) Follow(*orphan);
}

}  // namespace ketch::cluster
