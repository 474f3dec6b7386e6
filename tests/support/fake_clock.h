#pragma once

#include <atomic>

#include "ketch/base/clock.h"

namespace ketch {

// A clock that moves only when the test moves it.
class FakeClock final : public Clock {
 public:
  static constexpr Time kStart = FromUnixMilliseconds(1'700'000'000'000);

  PreciseTime PreciseNow() const override { return kStart + elapsed_.load(); }
  SteadyTime SteadyNow() const override {
    return SteadyTime(elapsed_.load() + Microseconds(worked_ += work_per_reading_.count()));
  }

  void Advance(Microseconds duration) { elapsed_ = elapsed_.load() + duration; }

  // Makes each reading of the steady time this much later than the last, so that slices of work come to an end.
  void SimulateWork(Microseconds per_reading) { work_per_reading_ = per_reading; }

 private:
  std::atomic<Microseconds> elapsed_{};
  Microseconds work_per_reading_{};
  mutable std::atomic<int64_t> worked_ = 0;
};

}  // namespace ketch
