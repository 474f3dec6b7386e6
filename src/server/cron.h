#pragma once

#include <optional>

#include "ketch/base/timers.h"

namespace ketch {

// The timers of the housekeeping that nobody waits for: rehashing and idle timeouts. DEBUG can pause them.
class Cron {
 public:
  explicit Cron(const Clock& clock) : timers_(clock) {}

  Timers& timers() { return timers_; }
  bool paused() const { return paused_; }
  void set_paused(bool paused) { paused_ = paused; }

  std::optional<SteadyTime> next() const { return paused_ ? std::nullopt : timers_.next(); }
  void RunDue() {
    if (!paused_) timers_.RunDue();
  }

 private:
  Timers timers_;
  bool paused_ = false;
};

}  // namespace ketch
