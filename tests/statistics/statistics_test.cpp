#include <algorithm>
#include <string>

#include "ketch/statistics/duration_histogram.h"
#include "support/command_test.h"

namespace ketch {
namespace {

using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

TEST(DurationHistogram, PercentilesAreWithinASixteenth) {
  for (int64_t nanoseconds = 0; nanoseconds < 1'000'000'000'000; nanoseconds += nanoseconds / 7 + 1) {
    DurationHistogram histogram;
    histogram.Add({}, 98);
    histogram.Add(DurationHistogram::Duration(nanoseconds), 2);
    EXPECT_EQ(histogram.Percentile(98).count(), 0);
    EXPECT_GE(histogram.Percentile(99).count(), nanoseconds);
    EXPECT_LE(histogram.Percentile(100).count(), nanoseconds + nanoseconds / 16);
    EXPECT_EQ(histogram.CountBelow(DurationHistogram::Duration(1024)), nanoseconds < 1024 ? 100U : 98U);
  }
}

// Each timed command takes exactly one step of the clock.
class Statistics : public CommandTest {
 protected:
  Statistics() { clock_.SimulateWork(Microseconds(2000)); }
  std::string Section(std::string_view name) { return Run("INFO", name).text; }
};

TEST_F(Statistics, SlowLogAbridgesAndHidesSecrets) {
  Run("CONFIG", "SET", "slowlog-log-slower-than", 2000, "slowlog-max-len", 3);
  Run("CLIENT", "SETNAME", "worker");
  std::vector<std::string> words(40, "x");
  words[0] = "DEL";
  words[1] = std::string(130, 'k');
  client_.RunWords(words);
  Run("CONFIG", "SET", "masterauth", "secret");

  const Reply log = Run("SLOWLOG", "GET", -1);
  ASSERT_EQ(log.elements.size(), 3U);
  EXPECT_THAT(log.raw, Not(HasSubstr("secret")));
  const Reply& record = log.elements[1];
  EXPECT_THAT(record.elements[2], IsInteger(2000));
  EXPECT_EQ(record.elements[3].texts()[1], std::string(128, 'k') + "... (2 more bytes)");
  EXPECT_EQ(record.elements[3].texts().back(), "... (9 more arguments)");
  EXPECT_THAT(record.elements[5], IsBulk("worker"));

  Run("CONFIG", "SET", "slowlog-log-slower-than", 2001);
  Run("SLOWLOG", "RESET");
  EXPECT_THAT(Run("SLOWLOG", "LEN"), IsInteger(0));
}

TEST_F(Statistics, QuickCommandsAreSampledUnlessTheThresholdIsLow) {
  Run("CONFIG", "SET", "slowlog-log-slower-than", 1000, "slowlog-max-len", 10'000);
  for (int i = 0; i < 1640; ++i) Run("GET", "k");
  EXPECT_NEAR(static_cast<double>(Run("SLOWLOG", "LEN").integer()), 1020, 15);
  EXPECT_THAT(Section("commandstats"),
              testing::ContainsRegex("cmdstat_get:calls=1640,usec=3[12].....,usec_per_call=2000.00"));

  Run("CONFIG", "SET", "slowlog-log-slower-than", 0);
  Run("SLOWLOG", "RESET");
  for (int i = 0; i < 100; ++i) Run("GET", "k");
  EXPECT_THAT(Run("SLOWLOG", "LEN"), IsInteger(101));
}

TEST_F(Statistics, LatencyKeepsEventsBeyondItsThreshold) {
  Run("KEYS", "*");
  EXPECT_THAT(Run("LATENCY", "LATEST"), IsTexts({}));
  Run("CONFIG", "SET", "latency-monitor-threshold", 2);
  EXPECT_THAT(Run("LATENCY", "LATEST"), IsArray({IsTexts({"command", "1700000000", "2", "2"})}));
  EXPECT_THAT(Run("LATENCY", "HISTORY", "command"), IsArray({IsTexts({"1700000000", "2"})}));
  EXPECT_THAT(Run("LATENCY", "GRAPH", "command").text, StartsWith("command - high 2 ms"));
  EXPECT_THAT(Run("LATENCY", "GRAPH", "other"), IsError("ERR No samples available for event 'other'"));
  EXPECT_THAT(Run("LATENCY", "DOCTOR").text, HasSubstr("SLOWLOG"));
  EXPECT_THAT(Run("LATENCY", "RESET", "command", "other"), IsInteger(1));
  EXPECT_THAT(Run("LATENCY", "HISTOGRAM", "keys", "unknown"),
              IsArray({IsBulk("keys"),
                       IsArray({IsBulk("calls"), IsInteger(1), IsBulk("histogram_usec"), IsTexts({"2097", "1"})})}));
}

TEST_F(Statistics, ErrorsAreCountedByCodeUpToALimit) {
  Run("SET", "k", "v");
  Run("LPUSH", "k", "v");
  Run("LPUSH", "k");
  EXPECT_THAT(Section("errorstats"), HasSubstr("errorstat_ERR:count=1\r\nerrorstat_WRONGTYPE:count=1"));
  EXPECT_THAT(Section("commandstats"), HasSubstr("rejected_calls=1,failed_calls=1"));
  for (int i = 0; i < 200; ++i) Run("EVAL", "return {err = 'CODE' .. ARGV[1] .. ' made up'}", 0, i);
  const std::string section = Section("errorstats");
  EXPECT_EQ(std::count(section.begin(), section.end(), '='), 128);
}

TEST_F(Statistics, ResetStartsCountersAfresh) {
  Run("GET", "k");
  Run("NOSUCHCOMMAND");
  Run("CONFIG", "RESETSTAT");
  EXPECT_THAT(Section("all"), testing::AllOf(Not(HasSubstr("cmdstat_get")), Not(HasSubstr("errorstat_")),
                                             HasSubstr("keyspace_misses:0")));
  Run("GET", "k");
  EXPECT_EQ(InfoField("keyspace_misses"), "1");
}

TEST_F(Statistics, KeySizesCountByPowersOfTwo) {
  Run("MSET", "a", "", "b", "123", "c", std::string(3000, 'x'));
  Run("HSET", "h", "f", "v");
  EXPECT_THAT(Section("keysizes"), HasSubstr("db0_distrib_strings_sizes:0=1,2=1,2K=1\r\ndb0_distrib_hashes_items:1=1"));
}

TEST_F(Statistics, SlowRunsAreSummedAndAbridgedAsTheSettingsSay) {
  Run("CONFIG", "SET", "commandlog-execution-slower-than", 2000, "slowlog-entry-max-argc", 3,
      "slowlog-entry-max-string-len", 4);
  Run("CONFIG", "RESETSTAT");
  Run("MSET", "first", 1, "second", 2);
  EXPECT_THAT(Run("COMMANDLOG", "GET", 1, "slow").elements[0].elements[3],
              IsTexts({"MSET", "firs... (1 more bytes)", "... (3 more arguments)"}));
  EXPECT_EQ(InfoField("slowlog_commands_time_ms_max"), "2.00");
  EXPECT_THAT(InfoField("cmdstat_mset"), HasSubstr("slowlog_count=1,slowlog_time_ms_sum=2.00"));
}

TEST_F(Statistics, LargeRequestsAndRepliesAreLoggedEvenWhileTheirCommandsAreSampled) {
  const std::string large(1 << 20, 'v');
  for (int i = 0; i < 1100; ++i) client_.Send("SET k v\nGET k\n");
  TestClient other(server_);
  other.Run("SET", "k", large);
  other.Run("GET", "k");
  const Reply requests = other.Run("COMMANDLOG", "GET", -1, "large-request");
  ASSERT_EQ(requests.elements.size(), 1U);
  EXPECT_THAT(requests.elements[0].elements[2], IsInteger(std::ssize(TestClient::Encode({"SET", "k", large}))));
  const Reply replies = other.Run("COMMANDLOG", "GET", -1, "large-reply");
  ASSERT_EQ(replies.elements.size(), 1U);
  EXPECT_THAT(replies.elements[0].elements[2], IsInteger(std::ssize(large) + 12));
  EXPECT_THAT(replies.elements[0].elements[3], IsTexts({"GET", "k"}));

  other.Run("CONFIG", "SET", "commandlog-reply-larger-than", 6, "commandlog-large-reply-max-len", 50);
  other.Run("COMMANDLOG", "RESET", "large-reply");
  other.Run("SET", "k", "v");
  for (int i = 0; i < 60; ++i) other.Run("GET", "k");
  EXPECT_THAT(other.Run("COMMANDLOG", "LEN", "large-reply"), IsInteger(50));
  EXPECT_THAT(other.Run("COMMANDLOG", "LEN", "large-request"), IsInteger(1));
  EXPECT_THAT(other.Run("COMMANDLOG", "LEN", "large"), IsError("ERR type should be one of"));
}

}  // namespace
}  // namespace ketch
