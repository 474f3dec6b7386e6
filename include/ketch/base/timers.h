#pragma once

#include <map>
#include <optional>

#include "ketch/base/clock.h"
#include "ketch/base/executor.h"

namespace ketch {

class Timer;

// The timers of one loop. They follow the injected clock, so a test fires them by advancing that and calling RunDue.
class Timers {
 public:
  explicit Timers(const Clock& clock) : clock_(clock) {}

  std::optional<SteadyTime> next() const;
  void RunDue();

 private:
  friend class Timer;
  using Queue = std::multimap<SteadyTime, Timer*>;

  const Clock& clock_;
  Queue queue_;
};

// Runs a task on the loop when its time has come. Destroying the timer cancels that; the task itself must not do so.
class Timer {
 public:
  Timer(Timers& timers, Task task) : timers_(timers), task_(std::move(task)) {}
  ~Timer() { Cancel(); }
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;

  // Each replaces what was asked for before.
  void RunAfter(Microseconds delay);
  void RunEvery(Microseconds period);
  void Cancel();

  bool pending() const { return place_.has_value(); }

 private:
  friend class Timers;

  Timers& timers_;
  Task task_;
  std::optional<Timers::Queue::iterator> place_;
  std::optional<Microseconds> period_;
};

}  // namespace ketch
