#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <utility>

#include "ketch/base/timers.h"

namespace ketch {

// How much a counter has risen in the last second.
class RateMeter {
 public:
  RateMeter(Timers& timers, std::function<uint64_t()> read)
      : timer_(timers, [this, read = std::move(read)] {
          std::shift_left(readings_.begin(), readings_.end(), 1);
          readings_.back() = read();
        }) {
    timer_.RunEvery(Milliseconds(1000) / kReadingsPerSecond);
  }

  double PerSecond() const { return static_cast<double>(readings_.back() - readings_.front()); }

 private:
  static constexpr int kReadingsPerSecond = 10;

  std::array<uint64_t, kReadingsPerSecond + 1> readings_ = {};  // Oldest first.
  Timer timer_;
};

}  // namespace ketch
