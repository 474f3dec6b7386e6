#pragma once

#include <string>
#include <string_view>

#include "ketch/base/clock.h"
#include "ketch/base/log.h"

namespace ketch {

enum class LogFormat { kLegacy, kLogfmt, kJson };
enum class LogTimeFormat { kLegacy, kIso8601, kMilliseconds };

struct LogStyle {
  LogFormat format = LogFormat::kLegacy;
  LogTimeFormat time_format = LogTimeFormat::kLegacy;
  bool replica = false;
};

// A whole line, as the tools that read the logs of Redis and Valkey expect it. `message` has no control characters.
std::string FormatLogLine(const LogStyle& style, int process, Time time, LogLevel level, std::string_view message);

// These change the lines that WriteLog writes from now on.
void SetLogFormat(LogFormat format, LogTimeFormat time_format);
void SetLogRole(bool replica);

}  // namespace ketch
