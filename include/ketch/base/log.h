#pragma once

#include <string>
#include <string_view>

#include <fmt/core.h>

namespace ketch {

enum class LogLevel { kDebug, kVerbose, kNotice, kWarning, kNothing };

// Lines below `level` are dropped.
void SetLogLevel(LogLevel level);

// Lines go to this file instead of standard output. It is opened for each line, so it may be rotated at any time.
// Throws OperatorError if it cannot be written. Like LogToSyslog, it must be called before other threads start.
void LogToFile(const std::string& path);
bool LogsToFile();

// Lines also go to syslog. `facility` is one of <syslog.h>.
void LogToSyslog(const std::string& identity, int facility);

// A descriptor on the log, for the last words of a process that has crashed. It is safe in a signal handler.
int OpenLogForCrash();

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
