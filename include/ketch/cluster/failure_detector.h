#pragma once

#include <cstddef>
#include <optional>

#include "ketch/cluster/outbox.h"

namespace ketch::cluster {

// Judges the health of other nodes, and from that whether this one may serve keys. A node that leaves a ping unanswered
// for the node timeout is suspect. It has failed once a majority of the primaries have said so within twice that time.
class FailureDetector {
 public:
  FailureDetector(Context& context, Outbox& outbox);

  void Tick();

  void Answered(Node& node);
  void HearRumour(const Node& reporter, Node& subject, Health health);
  void HearVerdict(const Node& judge, Node& subject);

  size_t CountReports(const Node& subject) const;

  // Brings Context::cluster_up up to date with the topology.
  void JudgeCluster();

 private:
  bool IsFresh(SteadyTime report) const;
  void FailIfAgreed(Node& subject);
  void SetHealth(Node& node, Health health);

  Context& context_;
  Outbox& outbox_;
  SteadyTime serve_from_;  // A primary that may have been replaced waits until then, to hear of that first.
};

}  // namespace ketch::cluster
