#include "active_expiry.h"

#include <algorithm>

namespace ketch {

ActiveExpiry::ActiveExpiry(Keyspace& keyspace, const Clock& clock, const Cron& cron, LatencyMonitor& latency,
                           Info& info)
    : keyspace_(keyspace), clock_(clock), cron_(cron), latency_(latency), pace_(clock) {
  info.Add(InfoSection::kStats, [this](InfoWriter& out) {
    out.Counter("expired_keys_active", removed_keys_);
    out.Counter("expired_subkeys_active", removed_fields_);
    out.Counter("expired_time_cap_reached_count", unfinished_slices_);
    out.Counter("expire_cycle_cpu_milliseconds", static_cast<uint64_t>(time_spent_ / Milliseconds(1)));
  });
}

void ActiveExpiry::Run() {
  if (!has_work()) return pace_.EndSlice(/*behind=*/false);
  const SteadyTime began = clock_.SteadyNow();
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
  const SteadyTime::duration spent = clock_.SteadyNow() - began;
  latency_.Record("expire-cycle", spent);
  time_spent_ += spent;
  if (!pace_.behind()) return;
  ++unfinished_slices_;
  keys_with_deadlines_ = KeysWithDeadlines();
  field_deadlines_set_ = keyspace_.field_deadlines_set();
}

size_t ActiveExpiry::KeysWithDeadlines() const {
  size_t count = 0;
  for (const Database& database : keyspace_.databases()) count += database.table().deadline_count();
  return count;
}

uint64_t ActiveExpiry::RemoveFor(Microseconds length) {
  const KeyspaceStats before = keyspace_.stats();
  keyspace_.RemoveExpired(TimeSlice(clock_, length));
  const uint64_t keys = keyspace_.stats().expired_keys - before.expired_keys;
  const uint64_t fields = keyspace_.stats().expired_fields - before.expired_fields;
  removed_keys_ += keys;
  removed_fields_ += fields;
  return keys + fields;
}

}  // namespace ketch
