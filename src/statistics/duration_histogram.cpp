#include "ketch/statistics/duration_histogram.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

namespace ketch {

// A bucket's number is the duration as a tiny floating-point number: an exponent, and the bits after the leading one.
size_t DurationHistogram::BucketOf(Duration duration) {
  const auto count = static_cast<uint64_t>(std::clamp<int64_t>(duration.count(), 0, (int64_t{1} << kDurationBits) - 1));
  const int shift = std::max(63 - std::countl_zero(count) - kFractionBits, 0);
  return (static_cast<size_t>(shift) << kFractionBits) + (count >> shift);
}

DurationHistogram::Duration DurationHistogram::LongestIn(size_t bucket) {
  const size_t shift = std::max<size_t>(bucket >> kFractionBits, 1) - 1;
  return Duration(((bucket - (shift << kFractionBits) + 1) << shift) - 1);
}

void DurationHistogram::Add(Duration duration, uint64_t count) {
  counts_[BucketOf(duration)] += count;
  total_ += count;
}

void DurationHistogram::Add(const DurationHistogram& other) {
  for (size_t bucket = 0; bucket < counts_.size(); ++bucket) counts_[bucket] += other.counts_[bucket];
  total_ += other.total_;
}

DurationHistogram::Duration DurationHistogram::Percentile(double percent) const {
  const auto wanted =
      std::clamp<uint64_t>(static_cast<uint64_t>(std::ceil(percent / 100 * static_cast<double>(total_))), 1, total_);
  size_t bucket = 0;
  for (uint64_t seen = counts_[0]; seen < wanted;) seen += counts_[++bucket];
  return LongestIn(bucket);
}

uint64_t DurationHistogram::CountBelow(Duration limit) const {
  if (limit.count() >> kDurationBits != 0) return total_;
  return std::accumulate(counts_.begin(), counts_.begin() + BucketOf(limit), uint64_t{0});
}

void DurationHistogram::ForEachBucket(FunctionRef<void(Duration, uint64_t)> visit) const {
  for (size_t bucket = 0; bucket < counts_.size(); ++bucket) {
    if (counts_[bucket] != 0) visit(LongestIn(bucket), counts_[bucket]);
  }
}

}  // namespace ketch
