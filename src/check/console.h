#pragma once

#include <cstdio>
#include <string>

#include <fmt/core.h>

#include "ketch/base/progress_display.h"

namespace ketch::check {

// A checker's output, which shares the terminal with its progress bar.
class Console {
 public:
  template <typename... Values>
  void Print(fmt::format_string<Values...> format, Values&&... values) {
    Write(stdout, format, fmt::make_format_args(values...));
  }

  // To standard error.
  template <typename... Values>
  void Remark(fmt::format_string<Values...> format, Values&&... values) {
    Write(stderr, format, fmt::make_format_args(values...));
  }

  OnProgress progress() {
    return [this](std::string_view phase, uint64_t done, uint64_t total) { display_.Show(phase, done, total); };
  }

  const Clock& clock() const { return clock_; }

 private:
  // Each piece leaves at once, so that the two streams stay in order and a question shows before its answer is read.
  void Write(std::FILE* stream, fmt::string_view format, fmt::format_args arguments) {
    display_.Clear();
    const std::string text = fmt::vformat(format, arguments);
    std::fwrite(text.data(), 1, text.size(), stream);
    std::fflush(stream);
  }

  SystemClock clock_;
  ProgressDisplay display_{clock_, stderr, TerminalColumns(stderr)};
};

}  // namespace ketch::check
