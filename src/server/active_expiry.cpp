#include "active_expiry.h"

#include <algorithm>

namespace ketch {

void ActiveExpiry::Run() {
  if (!has_work()) return pace_.EndSlice(/*behind=*/false);
  const LatencyMonitor::Stopwatch stopwatch(latency_, "expire-cycle");
  const Microseconds length = pace_.NextSlice();
  if (pace_.behind()) {
    const size_t new_keys = std::max(KeysWithDeadlines(), keys_with_deadlines_) - keys_with_deadlines_;
    const uint64_t owed = new_keys + (keyspace_.field_deadlines_set() - field_deadlines_set_);
    for (uint64_t paid = 0; paid < owed && has_work();) {
      const uint64_t removed = RemoveFor(kSliceLength / 4);
      if (removed == 0) break;  // What is due has to wait for a snapshot, or has had its deadline moved.
      paid += removed;
    }
  }
  RemoveFor(length);
  pace_.EndSlice(has_work());
  if (!pace_.behind()) return;
  keys_with_deadlines_ = KeysWithDeadlines();
  field_deadlines_set_ = keyspace_.field_deadlines_set();
}

size_t ActiveExpiry::KeysWithDeadlines() const {
  size_t count = 0;
  for (const Database& database : keyspace_.databases()) count += database.table().deadline_count();
  return count;
}

uint64_t ActiveExpiry::RemoveFor(Microseconds length) {
  const KeyspaceStats& stats = keyspace_.stats();
  const uint64_t before = stats.expired_keys + stats.expired_fields;
  keyspace_.RemoveExpired(TimeSlice(clock_, length));
  return stats.expired_keys + stats.expired_fields - before;
}

}  // namespace ketch
