#pragma once

#include <cstdint>
#include <optional>

#include "ketch/base/clock.h"

namespace ketch::cluster {

// The protocol runs on steady time, so that setting a clock fails no node. What others are told is in calendar time.
class UnixTimeConverter {
 public:
  explicit UnixTimeConverter(const Clock& clock) : now_(clock.Now()), steady_now_(clock.SteadyNow()) {}

  // 0 for never.
  int64_t UnixMillisecondsOf(std::optional<SteadyTime> time) const {
    return time ? UnixMilliseconds(now_ - std::chrono::floor<Milliseconds>(steady_now_ - *time)) : 0;
  }
  uint32_t UnixSecondsOf(std::optional<SteadyTime> time) const {
    return static_cast<uint32_t>(UnixMillisecondsOf(time) / 1000);
  }

  SteadyTime FromUnixSeconds(uint32_t seconds) const { return steady_now_ - (now_ - Time(Seconds(seconds))); }

 private:
  Time now_;
  SteadyTime steady_now_;
};

}  // namespace ketch::cluster
