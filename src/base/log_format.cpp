#include "ketch/base/log_format.h"

#include <algorithm>
#include <array>
#include <ctime>

#include "ketch/base/json_text.h"

namespace ketch {
namespace {

std::string FormatLogTime(LogTimeFormat format, Time time) {
  const int64_t milliseconds = UnixMilliseconds(time);
  if (format == LogTimeFormat::kMilliseconds) return std::to_string(milliseconds);

  const bool iso = format == LogTimeFormat::kIso8601;
  const std::time_t seconds = UnixSeconds(time);
  std::tm local = {};
  localtime_r(&seconds, &local);
  std::array<char, 64> digits = {};
  std::strftime(digits.data(), digits.size(), iso ? "%Y-%m-%dT%H:%M:%S" : "%d %b %Y %H:%M:%S", &local);
  const std::string text = fmt::format("{}.{:03}", digits.data(), milliseconds % 1000);
  const int64_t offset = std::abs(local.tm_gmtoff) / 60;
  return iso ? fmt::format("{}{}{:02}:{:02}", text, local.tm_gmtoff < 0 ? '-' : '+', offset / 60, offset % 60) : text;
}

}  // namespace

std::string FormatLogLine(const LogStyle& style, int process, Time time, LogLevel level, std::string_view message) {
  constexpr std::string_view kMarks = ".-*#";
  constexpr std::array kNames = {"debug", "info", "notice", "warning"};
  const auto rank = static_cast<size_t>(level);
  const std::string when = FormatLogTime(style.time_format, time);
  if (style.format == LogFormat::kLegacy)
    return fmt::format("{}:{} {} {} {}\n", process, style.replica ? 'S' : 'M', when, kMarks[rank], message);

  const std::string_view role = style.replica ? "replica" : "primary";
  if (style.format == LogFormat::kJson) {
    return fmt::format(R"({{"pid":{},"role":"{}","timestamp":"{}","level":"{}","message":"{}"}}{})", process, role,
                       when, kNames[rank], EscapeForJson(message), '\n');
  }
  std::string unquoted(message);
  std::ranges::replace(unquoted, '"', '\'');
  return fmt::format("pid={} role={} timestamp=\"{}\" level={} message=\"{}\"\n", process, role, when, kNames[rank],
                     unquoted);
}

}  // namespace ketch
