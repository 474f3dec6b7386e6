#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>

#include "ketch/base/function_ref.h"

namespace ketch {

// Counts durations of up to 18 minutes, to within a sixteenth of each.
class DurationHistogram {
 public:
  using Duration = std::chrono::nanoseconds;

  void Add(Duration duration, uint64_t count);
  void Add(const DurationHistogram& other);

  uint64_t total() const { return total_; }

  // The duration that this percentage of all stay within. Requires total() > 0.
  Duration Percentile(double percent) const;

  // How many are shorter than `limit`, which is a power of two.
  uint64_t CountBelow(Duration limit) const;

  // Visits those that are not empty, shortest first.
  void ForEachBucket(FunctionRef<void(Duration longest, uint64_t count)> visit) const;

 private:
  static constexpr int kFractionBits = 4;
  static constexpr int kDurationBits = 40;

  static size_t BucketOf(Duration duration);
  static Duration LongestIn(size_t bucket);

  std::array<uint64_t, (kDurationBits - kFractionBits + 1) << kFractionBits> counts_ = {};
  uint64_t total_ = 0;
};

}  // namespace ketch
