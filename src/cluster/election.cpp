#include "ketch/cluster/election.h"

#include <algorithm>
#include <utility>

#include "ketch/base/log.h"

namespace ketch::cluster {
namespace {

// The voters must first hear that the primary has failed, and replicas that are level must not ask at once.
constexpr Milliseconds kVerdictTravelTime(500);
constexpr uint64_t kMostJitterMilliseconds = 500;
constexpr Milliseconds kDelayPerRank(1000);

constexpr Milliseconds kShortestVotingTime(2000);
constexpr Milliseconds kManualFailoverTime(5000);

// The primary stays paused for longer than its replica goes on trying, so it takes no write that a late win would lose.
constexpr Milliseconds kPauseTime = 2 * kManualFailoverTime;

}  // namespace

void Election::Advance() {
  DropWhatIsOver();
  CompareWithPausedPrimary();
  if (!MayStand()) {
    if (campaign_ && !campaign_->epoch) campaign_.reset();
    return;
  }
  // A voter refuses a second vote about one primary for a whole voting time, so asking sooner would be in vain.
  if (!campaign_ || context_.now > campaign_->start + 2 * VotingTime()) Schedule();
  if (!campaign_) return;
  Campaign& campaign = *campaign_;

  if (!campaign.epoch) {
    const size_t rank = ManualIsReady() ? 0 : Rank();
    for (; campaign.rank < rank; ++campaign.rank) campaign.start += kDelayPerRank;
    if (context_.now >= campaign.start) AskForVotes(campaign);
  } else if (context_.now <= campaign.start + VotingTime() && CountVotes(campaign) >= topology_.Majority()) {
    ownership_.TakeOver(*campaign.epoch);
    DropWhatIsOver();
  }
}

void Election::DropWhatIsOver() {
  if (std::exchange(primary_, topology_.my_primary().id) != topology_.my_primary().id) {
    campaign_.reset();
    manual_.reset();
    pause_.reset();
  }
  if (manual_ && context_.now > manual_->deadline) {
    LogWarning("The manual failover has timed out, and this node stays a replica.");
    manual_.reset();
    campaign_.reset();
  }
  if (pause_ && context_.now > pause_->deadline) {
    LogWarning("The manual failover has timed out, and this node takes writes again.");
    pause_.reset();
  }
}

// The bus names no history, so only a live link shows that the two offsets count in the same one.
void Election::CompareWithPausedPrimary() {
  if (!manual_ || manual_->ready) return;
  manual_->ready = context_.data.streaming() && manual_->awaited_offset == context_.data.offset();
}

bool Election::MayStand() const {
  const Node* const primary = topology_.myself().primary;
  if (primary == nullptr || !primary->is_voter()) return false;
  return ManualIsReady() || (primary->health == Health::kFailed && !context_.settings.cluster_replica_no_failover);
}

bool Election::DataIsTooOld() const {
  const int64_t factor = context_.settings.cluster_replica_validity_factor;
  if (ManualIsReady()) return false;
  if (!context_.data.holds_shard()) return true;  // Its win would erase the shard, wherever that is still stored.
  if (factor == 0) return false;
  const std::optional<SteadyTime> in_step = context_.data.last_in_step();
  if (!in_step) return true;
  // An idle primary is silent between its pings, and its failure takes one node timeout to find.
  const auto age = context_.now - *in_step - Seconds(context_.settings.repl_ping_replica_period);
  return age / context_.node_timeout() > factor;
}

// The replica with the most data asks first.
size_t Election::Rank() const {
  const std::vector<Node*> replicas = topology_.ReplicasOf(topology_.my_primary());
  return static_cast<size_t>(std::count_if(replicas.begin(), replicas.end(), [&](const Node* other) {
    return other != &topology_.myself() && !other->never_fails_over && other->offset > context_.data.offset();
  }));
}

Milliseconds Election::VotingTime() const { return std::max(2 * context_.node_timeout(), kShortestVotingTime); }

void Election::Schedule() {
  const bool too_old = DataIsTooOld();
  if (std::exchange(warned_of_age_, too_old) != too_old && too_old) {
    LogWarning(
        "The primary has failed, but this replica's data is missing or too old. CLUSTER FAILOVER FORCE promotes it "
        "anyway.");
  }
  if (too_old) return campaign_.reset();
  const Milliseconds jitter(context_.random.Below(kMostJitterMilliseconds));
  campaign_ = {.start = context_.now + (ManualIsReady() ? Milliseconds(0) : kVerdictTravelTime + jitter), .rank = 0};
  outbox_.Announce();  // The other replicas rank themselves by this one's offset.
}

void Election::AskForVotes(Campaign& campaign) {
  campaign.epoch = topology_.BeginEpoch();
  topology_.RecordVote(topology_.current_epoch());  // Should it win, it is a voter, and a rival may still ask.
  LogNotice("This node asks for votes in epoch {}, to replace node {}.", topology_.current_epoch(), primary_.text());
  const Outbox::Letter request = outbox_.Compose(MessageType::kVoteRequest);
  request->forced = ManualIsReady();
  outbox_.Broadcast(request);
}

void Election::HearVote(const Node& voter, const Message& vote) {
  // A vote names no election, but its sender's current epoch is the one that it was cast in.
  if (campaign_ && campaign_->epoch == vote.current_epoch) campaign_->votes.insert(voter.id);
}

// A vote lapses if its sender is replaced, or its shard would have two.
size_t Election::CountVotes(const Campaign& campaign) const {
  return static_cast<size_t>(std::count_if(campaign.votes.begin(), campaign.votes.end(), [&](const NodeId& id) {
    const Node* const voter = topology_.Find(id);
    return voter != nullptr && voter->is_voter();
  }));
}

const char* Election::ReasonToDeny(const Node& candidate, const Message& request) const {
  if (request.current_epoch < topology_.current_epoch()) return "that epoch is over";
  if (request.current_epoch <= topology_.last_vote_epoch()) return "this node has voted in it";
  const Node* const primary = candidate.primary;
  if (primary == nullptr) return "it is the replica of no known node";
  if (!request.forced) {
    if (primary->health != Health::kFailed) return "its primary has not failed";
    // The last winner needs time to tell the others, or each replica would depose the one before it.
    if (!context_.LongerAgo(primary->last_vote, 2 * context_.node_timeout())) return "its shard has just had a vote";
  }
  bool outdated = false;
  request.claim.slots.ForEach([&](Slot slot) {
    const Node* const owner = topology_.owner(slot);
    outdated |= owner != nullptr && owner->config_epoch > request.claim.epoch;
  });
  return outdated ? "its slots have changed hands" : nullptr;
}

void Election::HearVoteRequest(const Node& candidate, const Message& request, LinkId link) {
  if (!topology_.myself().is_voter()) return;
  if (const char* const reason = ReasonToDeny(candidate, request)) {
    return LogNotice("Node {} gets no vote in epoch {}: {}.", candidate.id.text(), request.current_epoch, reason);
  }
  LogNotice("This node votes for node {} in epoch {}.", candidate.id.text(), request.current_epoch);
  topology_.RecordVote(request.current_epoch);
  candidate.primary->last_vote = context_.now;
  outbox_.Send(link, outbox_.Compose(MessageType::kVote));
}

void Election::BeginManual(FailoverMode mode) {
  DropWhatIsOver();
  if (mode == FailoverMode::kTakeover) return ownership_.TakeOver(topology_.BeginEpoch());
  campaign_.reset();
  manual_ = {.deadline = context_.now + kManualFailoverTime};
  if (mode == FailoverMode::kForce) {
    manual_->ready = true;
  } else {
    outbox_.Send(topology_.my_primary().link, outbox_.Compose(MessageType::kPauseRequest));
  }
}

void Election::HearPauseRequest(const Node& replica) {
  if (replica.primary != &topology_.myself()) return;
  DropWhatIsOver();
  LogNotice("Node {} has begun a manual failover, so writes wait.", replica.id.text());
  pause_ = {context_.now + kPauseTime, replica.id};
}

void Election::HearPausedOffset(const Node& sender, uint64_t offset) {
  if (manual_ && &sender == topology_.myself().primary) manual_->awaited_offset = offset;
}

}  // namespace ketch::cluster
