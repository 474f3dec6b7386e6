#include <algorithm>

#include "ketch/statistics/top_keys.h"
#include "support/command_test.h"

namespace ketch {
namespace {

TEST(TopKeys, FindsAKeyThatTurnsHotAmongManyAndNeverOverstates) {
  TopKeys top;
  for (size_t i = 0; i < TopKeys::kCapacity; ++i) top.Add("warm" + std::to_string(i), 50);
  for (int i = 0; i < 100'000; ++i) {
    top.Add("once" + std::to_string(i), 1);
    if (i % 100 == 0) top.Add("hot", 1);
  }
  const std::vector<TopKeys::Ranked> all = top.Heaviest(SIZE_MAX);
  EXPECT_LE(all.size(), TopKeys::kCapacity);
  EXPECT_EQ(all[0].name, "hot");
  EXPECT_THAT(all[0].weight, testing::AllOf(testing::Ge(900U), testing::Le(1000U)));
}

class HotKeysCommand : public CommandTest {
 protected:
  Reply Result(std::string_view name) {
    const std::vector<Reply> fields = Run("HOTKEYS", "GET").elements.at(0).elements;
    const auto found = std::find_if(fields.begin(), fields.end(), [&](const Reply& each) { return each.text == name; });
    return found == fields.end() ? Reply() : found[1];
  }
};

TEST_F(HotKeysCommand, SharesACommandsBytesAmongItsKeysAndCountsAScriptAsOne) {
  Run("HOTKEYS", "START", "METRICS", 1, "NET", "COUNT", 4);
  Run("SET", "a", 1);
  Run("GET", "a");
  Run("MSET", "b", 1, "c", 22222);
  Run("GET", "d");
  Run("EVAL", "return redis.call('get','in')", 1, "out");
  Run("PING");
  EXPECT_THAT(Result("by-net-bytes"), IsTexts({"out", "71", "a", "59", "b", "25", "c", "25"}));
  EXPECT_THAT(Result("total-net-bytes"), IsInteger(71 + 59 + 51 + 25));
  EXPECT_THAT(Result("by-cpu-time-us"), IsSilence());
}

TEST_F(HotKeysCommand, RanksByTimeAndStopsAfterItsDuration) {
  Run("HOTKEYS", "START", "METRICS", 1, "CPU", "DURATION", 2);
  clock_.SimulateWork(Microseconds(10));
  for (const char* key : {"cold", "hot", "hot"}) Run("INCR", key);
  const Reply ranking = Result("by-cpu-time-us");
  EXPECT_THAT(ranking, IsArray({IsBulk("hot"), testing::Not(IsInteger(0)), IsBulk("cold"), testing::_}));
  EXPECT_THAT(Run("HOTKEYS", "RESET"), IsError("ERR hotkey tracking session in progress"));
  Advance(Seconds(2));
  Run("INCR", "cold");
  EXPECT_THAT(Result("by-cpu-time-us"), IsRaw(ranking.raw));
  EXPECT_EQ(InfoField("hotkeys-tracking-active"), "0");
  EXPECT_THAT(Run("HOTKEYS", "STOP"), IsNil());
  Run("HOTKEYS", "RESET");
  EXPECT_THAT(Run("HOTKEYS", "GET"), IsNil());
}

TEST_F(HotKeysCommand, SampleTakesItsShareOfTheCommands) {
  Run("HOTKEYS", "START", "METRICS", 1, "NET", "SAMPLE", 4);
  for (int i = 0; i < 400; ++i) Run("GET", "k");
  EXPECT_THAT(Result("net-bytes-all-commands-all-slots"), IsInteger(400 * 25));
  EXPECT_NEAR(static_cast<double>(Result("total-net-bytes").integer()), 100 * 25, 30 * 25);
}

TEST_F(HotKeysCommand, SessionMayBeginAndEndInsideATransaction) {
  TestClient(server_).Send("MULTI\nGET a\nHOTKEYS START METRICS 1 NET\nGET b\nHOTKEYS STOP\nGET c\nEXEC\n");
  EXPECT_THAT(Result("by-net-bytes"), IsTexts({"b", "25"}));
}

}  // namespace
}  // namespace ketch
