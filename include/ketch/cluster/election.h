#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>

#include "ketch/cluster/ownership.h"

namespace ketch::cluster {

enum class FailoverMode : uint8_t {
  kCoordinated,  // The primary stops writing and the replica catches up, so nothing is lost.
  kForce,        // Without the primary.
  kTakeover,     // Without a vote.
};

// Replaces a primary with one of its replicas: this node's part as candidate, as voter, and as the primary that goes.
//
// A candidate begins a new epoch, and needs the votes of a majority of the primaries in it. Each votes at most once in
// an epoch, and its vote is on disk before it is sent. Any two majorities share a voter, so an epoch has at most one
// winner. Every voter in that majority has seen no later epoch and no later claim to the candidate's slots. So the
// winner's claim, under that epoch, beats every claim that a majority knew of.
//
// That takes the rivals to agree on who the voters are, which Redis's protocol cannot promise while news of an earlier
// failover is held up. Two winners would then part as any two primaries with one epoch do: see Ownership.
class Election {
 public:
  Election(Context& context, Outbox& outbox, Ownership& ownership)
      : context_(context), topology_(context.topology), outbox_(outbox), ownership_(ownership) {}

  // Does what is due. It is cheap, and should follow every step.
  void Advance();

  // Requires a replica that knows its primary.
  void BeginManual(FailoverMode mode);

  void HearVoteRequest(const Node& candidate, const Message& request, LinkId link);
  void HearVote(const Node& voter, const Message& vote);
  void HearPauseRequest(const Node& replica);
  void HearPausedOffset(const Node& sender, uint64_t offset);

  // The replica for which this primary has stopped writing, or null.
  Node* successor() const { return pause_ ? topology_.Find(pause_->replica) : nullptr; }

 private:
  struct Campaign {
    SteadyTime start;
    size_t rank;
    std::optional<uint64_t> epoch;  // Once it has started.
    std::set<NodeId> votes;
  };
  struct Manual {
    SteadyTime deadline;
    bool ready = false;  // It has all that the paused primary has, or is not to wait for that.
    std::optional<uint64_t> awaited_offset;
  };
  struct Pause {
    SteadyTime deadline;
    NodeId replica;
  };

  void DropWhatIsOver();
  void CompareWithPausedPrimary();
  bool ManualIsReady() const { return manual_ && manual_->ready; }
  bool MayStand() const;
  bool DataIsTooOld() const;
  size_t Rank() const;
  Milliseconds VotingTime() const;
  void Schedule();
  void AskForVotes(Campaign& campaign);
  size_t CountVotes(const Campaign& campaign) const;
  const char* ReasonToDeny(const Node& candidate, const Message& request) const;

  Context& context_;
  Topology& topology_;
  Outbox& outbox_;
  Ownership& ownership_;

  NodeId primary_;  // The node, perhaps this one, that the three below are about.
  std::optional<Campaign> campaign_;
  std::optional<Manual> manual_;
  std::optional<Pause> pause_;
  bool warned_of_age_ = false;
};

}  // namespace ketch::cluster
