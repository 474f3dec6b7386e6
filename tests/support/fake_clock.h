#pragma once

#include <atomic>

#include "ketch/base/clock.h"

namespace ketch {

// A clock that moves only when the test moves it.
class FakeClock final : public Clock {
 public:
  static constexpr Time kStart = FromUnixMilliseconds(1'700'000'000'000);

  PreciseTime PreciseNow() const override { return kStart + elapsed_.load(); }
  SteadyTime SteadyNow() const override { return SteadyTime(elapsed_.load()); }

  void Advance(Microseconds duration) { elapsed_ = elapsed_.load() + duration; }

 private:
  std::atomic<Microseconds> elapsed_{};
};

}  // namespace ketch
