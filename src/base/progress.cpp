#include "ketch/base/progress.h"

#include <algorithm>
#include <cmath>

#include <fmt/core.h>

#include "ketch/base/text.h"

namespace ketch {
namespace {

std::string FormatWait(double seconds) {
  if (seconds <= 90) return fmt::format("{:.0f} s", std::ceil(seconds));
  if (seconds <= 90 * 60) return fmt::format("{:.0f} min", seconds / 60);
  return fmt::format("{:.1f} h", seconds / 3600);
}

}  // namespace

std::string FormatBytes(uint64_t bytes) {
  if (bytes < 1024) return Counted(bytes, "byte");
  double amount = static_cast<double>(bytes) / 1024;
  std::string_view prefixes = "KMGTPE";
  for (; amount >= 1024; prefixes.remove_prefix(1)) amount /= 1024;
  return fmt::format("{:.1f} {}iB", amount, prefixes.front());
}

ProgressMeter::ProgressMeter(const Clock& clock, Milliseconds first, Milliseconds period)
    : clock_(clock), period_(period), phase_began_(clock.SteadyNow()), next_(phase_began_ + first) {}

bool ProgressMeter::Due() {
  const SteadyTime now = clock_.SteadyNow();
  if (now < next_) return false;
  next_ = now + period_;
  return true;
}

std::string ProgressMeter::Describe(uint64_t done, uint64_t total, bool exact) const {
  total = std::max(total, done);
  const auto part = static_cast<double>(done);
  const auto whole = static_cast<double>(total);
  std::string text = fmt::format("{:.0f}% ({} of {}{})", total == 0 ? 100 : std::floor(100 * part / whole),
                                 FormatBytes(done), exact ? "" : "about ", FormatBytes(total));
  if (done == 0 || done == total) return text;
  const double spent = std::chrono::duration<double>(clock_.SteadyNow() - phase_began_).count();
  return fmt::format("{}, about {} left", text, FormatWait(spent * (whole - part) / part));
}

}  // namespace ketch
