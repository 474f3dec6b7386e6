#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <string>
#include <string_view>

#include "ketch/base/progress.h"

namespace ketch {

// Shows a tool's progress: as a bar on a terminal, and otherwise as a line every few seconds. A short run shows
// nothing.
class ProgressDisplay {
 public:
  // `columns` is the width of the terminal, or 0 if `stream` is none.
  ProgressDisplay(const Clock& clock, std::FILE* stream, size_t columns);
  ~ProgressDisplay() { Clear(); }
  ProgressDisplay(const ProgressDisplay&) = delete;
  ProgressDisplay& operator=(const ProgressDisplay&) = delete;

  void Show(std::string_view phase, uint64_t done, uint64_t total);

  // Takes the bar away, to make room for other output.
  void Clear();

 private:
  std::FILE* stream_;
  size_t columns_;
  ProgressMeter meter_;
  std::string phase_;
  uint64_t done_ = 0;
  bool bar_shown_ = false;
};

// The width of the terminal that `stream` writes to, or 0 if it is none that can draw a bar.
size_t TerminalColumns(std::FILE* stream);

}  // namespace ketch
