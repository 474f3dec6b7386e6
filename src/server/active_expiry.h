#pragma once

#include <cstddef>
#include <cstdint>

#include "cron.h"
#include "ketch/base/pace.h"
#include "ketch/dispatch/info.h"
#include "ketch/keyspace/keyspace.h"
#include "ketch/statistics/latency_monitor.h"

namespace ketch {

// Removes what is due between turns of the loop. While it is behind, it first removes as many keys and fields as the
// turn has given a deadline, and only then begins its slice. So no rate of writing can make the backlog grow, and a
// backlog that nobody adds to never holds the loop for long.
class ActiveExpiry {
 public:
  ActiveExpiry(Keyspace& keyspace, const Clock& clock, const Cron& cron, LatencyMonitor& latency, Info& info);

  void Run();
  Time next_due() const { return enabled_ && !cron_.paused() ? keyspace_.next_due() : kNever; }
  void set_enabled(bool enabled) { enabled_ = enabled; }

 private:
  bool has_work() const { return next_due() <= keyspace_.now(); }
  size_t KeysWithDeadlines() const;
  uint64_t RemoveFor(Microseconds length);  // Returns how many keys and fields went.

  Keyspace& keyspace_;
  const Clock& clock_;
  const Cron& cron_;
  LatencyMonitor& latency_;
  Pace pace_;
  bool enabled_ = true;

  uint64_t removed_keys_ = 0;
  uint64_t removed_fields_ = 0;
  uint64_t unfinished_slices_ = 0;
  SteadyTime::duration time_spent_ = {};

  // As the last slice left them.
  size_t keys_with_deadlines_ = 0;
  uint64_t field_deadlines_set_ = 0;
};

}  // namespace ketch
