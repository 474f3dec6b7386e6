#pragma once

#include <string_view>

#include <fmt/core.h>

namespace ketch {

enum class LogLevel { kDebug, kVerbose, kNotice, kWarning, kNothing };

// Lines below `level` are dropped.
void SetLogLevel(LogLevel level);

// Writes one line. Control characters are escaped, so text from a client cannot forge another. Any thread may log.
void WriteLog(LogLevel level, fmt::string_view format, fmt::format_args arguments);

template <typename... Arguments>
void LogVerbose(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  WriteLog(LogLevel::kVerbose, format, fmt::make_format_args(arguments...));
}

template <typename... Arguments>
void LogNotice(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  WriteLog(LogLevel::kNotice, format, fmt::make_format_args(arguments...));
}

template <typename... Arguments>
void LogWarning(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  WriteLog(LogLevel::kWarning, format, fmt::make_format_args(arguments...));
}

}  // namespace ketch
