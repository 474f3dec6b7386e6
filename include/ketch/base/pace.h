#pragma once

#include <algorithm>
#include <optional>

#include "ketch/base/clock.h"

namespace ketch {

// Sizes the slices of work that gets one in each turn of the loop. A fixed length would be an ever smaller share as
// turns grow longer, so work that has a backlog gets at least a quarter of the time that all else has taken.
class Pace {
 public:
  explicit Pace(const Clock& clock) : clock_(clock) {}

  Microseconds NextSlice() const {
    constexpr Microseconds kLongest = Milliseconds(25);
    if (!behind()) return kSliceLength;
    return std::clamp(std::chrono::ceil<Microseconds>(clock_.SteadyNow() - *left_off_) / 4, kSliceLength, kLongest);
  }

  // Whether the last slice has left work undone.
  bool behind() const { return left_off_.has_value(); }
  void EndSlice(bool behind) { left_off_ = behind ? std::optional(clock_.SteadyNow()) : std::nullopt; }

 private:
  const Clock& clock_;
  std::optional<SteadyTime> left_off_;
};

}  // namespace ketch
