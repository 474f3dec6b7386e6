#include "ketch/cluster/failure_detector.h"

#include <algorithm>

#include "ketch/base/log.h"

namespace ketch::cluster {
namespace {

constexpr Milliseconds kWaitAfterRestart(2000);
constexpr Milliseconds kShortestWaitAfterMinority(500);
constexpr Milliseconds kLongestWaitAfterMinority(5000);

}  // namespace

FailureDetector::FailureDetector(Context& context, Outbox& outbox)
    : context_(context),
      outbox_(outbox),
      serve_from_(context.now + (context.topology.peers().empty() ? Milliseconds(0) : kWaitAfterRestart)) {}

void FailureDetector::Tick() {
  const Milliseconds timeout = context_.node_timeout();
  for (Node* node : context_.topology.peers()) {
    if (!node->ping_sent || node->in_handshake || node->health == Health::kFailed) continue;
    // A pong may be stuck behind publications, so any message is a sign of life.
    if (context_.LongerAgo(node->ping_sent, timeout) && context_.LongerAgo(node->last_heard, timeout)) {
      node->health = Health::kSuspect;
      FailIfAgreed(*node);
    }
  }
  JudgeCluster();
}

void FailureDetector::Answered(Node& node) {
  node.ping_sent.reset();
  node.pong_received = context_.now;
  if (node.health == Health::kGood) return;
  if (node.health == Health::kFailed) {
    // Its replicas get the time for an election, so that a primary which comes and goes is replaced.
    if (node.is_voter() && !context_.LongerAgo(node.failed_since, 2 * context_.node_timeout())) return;
    LogNotice("Node {} is back.", node.id.text());
  }
  SetHealth(node, Health::kGood);
}

void FailureDetector::HearRumour(const Node& reporter, Node& subject, Health health) {
  if (reporter.replica) return;
  if (health == Health::kGood) {
    subject.failure_reports.erase(reporter.id);
  } else {
    subject.failure_reports[reporter.id] = context_.now;
    FailIfAgreed(subject);
  }
}

void FailureDetector::HearVerdict(const Node& judge, Node& subject) {
  if (subject.health == Health::kFailed) return;
  LogNotice("Node {} has failed, says node {}.", subject.id.text(), judge.id.text());
  SetHealth(subject, Health::kFailed);
}

bool FailureDetector::IsFresh(SteadyTime report) const {
  return !context_.LongerAgo(report, 2 * context_.node_timeout());
}

size_t FailureDetector::CountReports(const Node& subject) const {
  return static_cast<size_t>(std::count_if(subject.failure_reports.begin(), subject.failure_reports.end(),
                                           [&](const auto& report) { return IsFresh(report.second); }));
}

void FailureDetector::FailIfAgreed(Node& subject) {
  if (subject.health != Health::kSuspect) return;
  const Topology& topology = context_.topology;
  const size_t majority = topology.Majority();
  size_t agreed = topology.myself().is_voter() ? 1 : 0;
  if (agreed + subject.failure_reports.size() < majority) return;
  std::erase_if(subject.failure_reports, [&](const auto& report) { return !IsFresh(report.second); });
  for (const auto& [reporter, time] : subject.failure_reports) agreed += topology.Find(reporter)->is_voter() ? 1U : 0U;
  if (agreed < majority) return;

  LogNotice("Node {} has failed: a majority of the primaries cannot reach it.", subject.id.text());
  SetHealth(subject, Health::kFailed);
  const Outbox::Letter verdict = outbox_.Compose(MessageType::kFail);
  verdict->subject = subject.id;
  outbox_.Broadcast(verdict);
}

void FailureDetector::SetHealth(Node& node, Health health) {
  node.health = health;
  if (health == Health::kFailed) node.failed_since = context_.now;
  JudgeCluster();
}

void FailureDetector::JudgeCluster() {
  const Node& myself = context_.topology.myself();
  size_t served_slots = 0;
  size_t voters = 0;
  size_t unsuspected = 0;
  size_t heard = 0;  // A node that has just started suspects nobody, even if it is alone.
  for (const Node* node : context_.topology.nodes()) {
    if (!node->is_voter()) continue;
    ++voters;
    if (node->health != Health::kFailed) served_slots += node->slot_count;
    if (node->health != Health::kGood) continue;
    ++unsuspected;
    if (node->last_heard || node == &myself) ++heard;
  }
  if (voters > 0 && 2 * unsuspected <= voters) {
    serve_from_ =
        context_.now + std::clamp(context_.node_timeout(), kShortestWaitAfterMinority, kLongestWaitAfterMinority);
  }

  const bool covered = served_slots == kSlotCount || !context_.settings.cluster_require_full_coverage;
  const bool up =
      covered && 2 * heard > voters && (myself.replica || context_.cluster_up || context_.now >= serve_from_);
  if (up == context_.cluster_up) return;
  context_.cluster_up = up;
  if (up) return LogNotice("The cluster is up.");
  LogWarning("The cluster is down: {} of its slots are served, and this node reaches {} of its {} primaries.",
             served_slots, heard, voters);
}

}  // namespace ketch::cluster
