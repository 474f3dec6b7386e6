#include "ketch/base/log.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <mutex>
#include <string>
#include <utility>

#include <spdlog/logger.h>
#include <spdlog/sinks/base_sink.h>
#include <spdlog/sinks/syslog_sink.h>

#include "ketch/base/file_system.h"
#include "ketch/base/log_format.h"

namespace ketch {
namespace {

std::atomic<LogLevel> lowest_level = LogLevel::kNotice;
std::atomic<LogFormat> line_format = LogFormat::kLegacy;
std::atomic<LogTimeFormat> line_time_format = LogTimeFormat::kLegacy;
std::atomic<bool> logs_as_replica = false;
std::string log_path;  // Empty for standard output.

// By LogLevel.
constexpr std::array kSeverities = {spdlog::level::trace, spdlog::level::debug, spdlog::level::info,
                                    spdlog::level::warn};

int OpenLog() {
  return log_path.empty() ? STDOUT_FILENO : open(log_path.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0644);
}

class ReopeningSink final : public spdlog::sinks::base_sink<std::mutex> {
  void sink_it_(const spdlog::details::log_msg& message) override {
    const auto level = static_cast<LogLevel>(std::ranges::find(kSeverities, message.level) - kSeverities.begin());
    const std::string line = FormatLogLine({line_format, line_time_format, logs_as_replica}, getpid(),
                                           std::chrono::floor<Milliseconds>(message.time), level,
                                           {message.payload.data(), message.payload.size()});
    const int descriptor = OpenLog();
    if (descriptor < 0) return;
    [[maybe_unused]] const ssize_t written = write(descriptor, line.data(), line.size());  // Nobody is left to tell.
    if (!log_path.empty()) close(descriptor);
  }
  void flush_() override {}
};

spdlog::logger& Logger() {
  static spdlog::logger logger = [] {
    spdlog::logger created("ketch", std::make_shared<ReopeningSink>());
    created.set_level(spdlog::level::trace);
    return created;
  }();
  return logger;
}

}  // namespace

void SetLogLevel(LogLevel level) { lowest_level = level; }

void SetLogFormat(LogFormat format, LogTimeFormat time_format) {
  line_format = format;
  line_time_format = time_format;
}

void SetLogRole(bool replica) { logs_as_replica = replica; }

void LogToFile(const std::string& path) {
  log_path = std::filesystem::absolute(path);
  const int descriptor = OpenLog();
  if (descriptor < 0) throw FileError("open the log file", std::exchange(log_path, {}), errno);
  close(descriptor);
}

bool LogsToFile() { return !log_path.empty(); }

void LogToSyslog(const std::string& identity, int facility) {
  Logger().sinks().push_back(std::make_shared<spdlog::sinks::syslog_sink_mt>(identity, LOG_PID, facility, false));
}

int OpenLogForCrash() {
  const int descriptor = OpenLog();
  return descriptor < 0 ? STDERR_FILENO : descriptor;
}

void WriteLog(LogLevel level, fmt::string_view format, fmt::format_args arguments) {
  if (level < lowest_level) return;
  std::string line;
  for (const char c : fmt::vformat(format, arguments)) {
    const auto byte = static_cast<uint8_t>(c);
    if (byte < ' ' || byte == 0x7f) {
      line += fmt::format("\\x{:02x}", byte);
    } else {
      line += c;
    }
  }
  Logger().log(kSeverities[static_cast<size_t>(level)], spdlog::string_view_t(line));
}

}  // namespace ketch
