#include "ketch/base/timers.h"

namespace ketch {

std::optional<SteadyTime> Timers::next() const {
  return queue_.empty() ? std::nullopt : std::optional(queue_.begin()->first);
}

void Timers::RunDue() {
  const SteadyTime now = clock_.SteadyNow();
  // The count stops a task that keeps asking to run again at once from holding the loop.
  for (size_t left = queue_.size(); left > 0 && !queue_.empty() && queue_.begin()->first <= now; --left) {
    Timer& timer = *queue_.begin()->second;
    timer.period_ ? timer.RunEvery(*timer.period_) : timer.Cancel();
    timer.task_();
  }
}

void Timer::RunAfter(Microseconds delay) {
  Cancel();
  place_ = timers_.queue_.emplace(timers_.clock_.SteadyNow() + delay, this);
}

void Timer::RunEvery(Microseconds period) {
  RunAfter(period);
  period_ = period;
}

void Timer::Cancel() {
  if (place_) timers_.queue_.erase(*place_);
  place_.reset();
  period_.reset();
}

}  // namespace ketch
