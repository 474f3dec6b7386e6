#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "ketch/base/clock.h"

namespace ketch {

// Hears, as often as the work likes, how many bytes of a phase such as "Checking" are done.
using OnProgress = std::function<void(std::string_view phase, uint64_t done, uint64_t total)>;

// "512 bytes", "1.5 GiB".
std::string FormatBytes(uint64_t bytes);

// Says when work that may take long should tell how far it is, and in what words. Short work is never due.
class ProgressMeter {
 public:
  // The work begins now. The defaults suit lines in a log.
  explicit ProgressMeter(const Clock& clock, Milliseconds first = Seconds(2), Milliseconds period = Seconds(3));

  // True once after `first`, and then once in each period.
  bool Due();

  // Takes the rate from now on, for work of another kind.
  void BeginPhase() { phase_began_ = clock_.SteadyNow(); }

  // "42% (504.0 MiB of 1.2 GiB), about 35 s left". A total that is not `exact` is called an estimate.
  std::string Describe(uint64_t done, uint64_t total, bool exact = true) const;

 private:
  const Clock& clock_;
  Milliseconds period_;
  SteadyTime phase_began_;
  SteadyTime next_;
};

}  // namespace ketch
