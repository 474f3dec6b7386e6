#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>

#include "ketch/base/clock.h"

namespace ketch {

// What can be known in constant time of many deadlines that come and go. It spares a large hash a look at its expired
// fields for each command that needs to know how many there are, or whether any other is left.
class DeadlineTally {
 public:
  void Add(Time deadline) {
    if (deadline > latest_) at_latest_ = 0;
    latest_ = std::max(latest_, deadline);
    if (deadline == latest_) ++at_latest_;
    if (deadline <= counted_until_) ++counted_;
    if (deadline > counted_until_) next_ = std::min(next_, deadline);
  }

  void Remove(Time deadline) {
    if (deadline == latest_) --at_latest_;
    if (deadline <= counted_until_) --counted_;
  }

  // Each may be false because it is not known.
  bool NoneIsAfter(Time time) const { return latest_ <= time; }
  bool OneIsAfter(Time time) const { return latest_ > time && at_latest_ > 0; }

  // How many are up to `time`, if none has passed since the last count.
  std::optional<size_t> CountUpTo(Time time) const {
    return counted_until_ <= time && time < next_ ? std::optional(counted_) : std::nullopt;
  }

  // `count` are up to `time`, and none of the others is before `next`.
  void NoteCount(Time time, size_t count, Time next) {
    counted_until_ = time;
    counted_ = count;
    next_ = next;
  }

 private:
  Time latest_ = Time::min();
  size_t at_latest_ = 0;
  Time counted_until_ = Time::min();
  size_t counted_ = 0;
  Time next_ = kNever;
};

}  // namespace ketch
