#include "ketch/base/log_format.h"

#include <gmock/gmock.h>

namespace ketch {
namespace {

using testing::MatchesRegex;

std::string LogLineIn(LogStyle style, std::string_view message) {
  return FormatLogLine(style, 7, Time(Milliseconds(1'700'000'000'042)), LogLevel::kWarning, message);
}

TEST(LogFormat, LegacyLineHasTheRoleAndTheMark) {
  EXPECT_THAT(LogLineIn({}, "hi"), MatchesRegex("7:M 1[45] Nov 2023 ..:..:20\\.042 # hi\n"));
  EXPECT_THAT(LogLineIn({.time_format = LogTimeFormat::kIso8601, .replica = true}, "hi"),
              MatchesRegex("7:S 2023-11-1[45]T..:..:20\\.042[+-]..:.. # hi\n"));
}

TEST(LogFormat, MessageCannotBreakOutOfItsField) {
  EXPECT_EQ(LogLineIn({LogFormat::kLogfmt, LogTimeFormat::kMilliseconds}, "a\" b"),
            "pid=7 role=primary timestamp=\"1700000000042\" level=warning message=\"a' b\"\n");
  EXPECT_THAT(LogLineIn({LogFormat::kJson, LogTimeFormat::kMilliseconds, true}, "\"\\\xff"),
              R"({"pid":7,"role":"replica","timestamp":"1700000000042","level":"warning","message":"\"\\\u00ff"})" +
                  std::string("\n"));
}

}  // namespace
}  // namespace ketch
