#include "ketch/base/log.h"

#include <atomic>
#include <cstdint>
#include <memory>
#include <string>

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

namespace ketch {
namespace {

std::atomic<LogLevel> lowest_level = LogLevel::kNotice;

spdlog::logger& Logger() {
  static spdlog::logger logger = [] {
    spdlog::logger created("ketch", std::make_shared<spdlog::sinks::stdout_sink_mt>());
    created.set_pattern("%P:M %d %b %Y %H:%M:%S.%e %v");
    return created;
  }();
  return logger;
}

// The marks that tools which read Redis's log expect.
char MarkOf(LogLevel level) { return ".-*#"[static_cast<size_t>(level)]; }

}  // namespace

void SetLogLevel(LogLevel level) { lowest_level = level; }

void WriteLog(LogLevel level, fmt::string_view format, fmt::format_args arguments) {
  if (level < lowest_level) return;
  std::string line = {MarkOf(level), ' '};
  for (const char c : fmt::vformat(format, arguments)) {
    const auto byte = static_cast<uint8_t>(c);
    if (byte < ' ' || byte == 0x7f) {
      line += fmt::format("\\x{:02x}", byte);
    } else {
      line += c;
    }
  }
  Logger().log(spdlog::level::info, spdlog::string_view_t(line));
}

}  // namespace ketch
