#pragma once

#include <cstddef>
#include <cstdint>

#include "ketch/base/pace.h"
#include "ketch/keyspace/keyspace.h"
#include "ketch/statistics/latency_monitor.h"

namespace ketch {

// Removes what is due between turns of the loop. While it is behind, it first removes as many keys and fields as the
// turn has given a deadline, and only then begins its slice. So no rate of writing can make the backlog grow, and a
// backlog that nobody adds to never holds the loop for long.
class ActiveExpiry {
 public:
  ActiveExpiry(Keyspace& keyspace, const Clock& clock, LatencyMonitor& latency)
      : keyspace_(keyspace), clock_(clock), latency_(latency), pace_(clock) {}

  void Run();

 private:
  bool has_work() const { return keyspace_.next_due() <= keyspace_.now(); }
  size_t KeysWithDeadlines() const;
  uint64_t RemoveFor(Microseconds length);  // Returns how many keys and fields went.

  Keyspace& keyspace_;
  const Clock& clock_;
  LatencyMonitor& latency_;
  Pace pace_;

  // As the last slice left them.
  size_t keys_with_deadlines_ = 0;
  uint64_t field_deadlines_set_ = 0;
};

}  // namespace ketch
