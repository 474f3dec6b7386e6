#include "ketch/base/progress_display.h"

#include <sys/ioctl.h>

#include <algorithm>
#include <cstdlib>
#include <utility>

#include <fmt/core.h>

namespace ketch {

ProgressDisplay::ProgressDisplay(const Clock& clock, std::FILE* stream, size_t columns)
    : stream_(stream),
      columns_(columns),
      meter_(columns > 0 ? ProgressMeter(clock, Seconds(1), Milliseconds(100)) : ProgressMeter(clock)) {}

// These write with fputs, which does not throw: a repair must not end because nobody reads its progress.
void ProgressDisplay::Show(std::string_view phase, uint64_t done, uint64_t total) {
  if (std::exchange(done_, done) > done || phase != phase_) {
    phase_ = phase;
    meter_.BeginPhase();
    return;  // There is no rate yet.
  }
  if (!meter_.Due()) return;
  const std::string state = meter_.Describe(done, total);
  if (columns_ == 0) {
    std::fputs(fmt::format("{}: {}.\n", phase, state).c_str(), stream_);
    return;
  }
  constexpr uint64_t kWidth = 16;
  const std::string filled(std::min(kWidth * done / std::max<uint64_t>(total, 1), kWidth), '#');
  std::string line = fmt::format("{} [{:<{}}] {}", phase, filled, kWidth, state);
  line.resize(std::min(line.size(), columns_ - 1));  // A line that has wrapped cannot be drawn over.
  std::fputs((line + "\033[K\r").c_str(), stream_);
  bar_shown_ = true;
}

void ProgressDisplay::Clear() {
  if (std::exchange(bar_shown_, false)) std::fputs("\033[K", stream_);
}

size_t TerminalColumns(std::FILE* stream) {
  constexpr size_t kUsualColumns = 80;
  const char* const kind = std::getenv("TERM");
  winsize size = {};
  if (ioctl(fileno(stream), TIOCGWINSZ, &size) != 0 || (kind != nullptr && std::string_view(kind) == "dumb")) return 0;
  return size.ws_col > 0 ? size.ws_col : kUsualColumns;
}

}  // namespace ketch
