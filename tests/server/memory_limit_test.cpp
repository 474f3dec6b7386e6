#include <string>

#include "support/command_test.h"

namespace ketch {
namespace {

constexpr std::string_view kFull = "OOM command not allowed when used memory > 'maxmemory'.";

// The fixture's record of the feed grows in the same heap, so tests lower the limit after they have written.
class MemoryLimit : public CommandTest {
 protected:
  static constexpr int kKeys = 200;
  static constexpr int kValueSize = 20'000;

  void Choose(std::string_view policy) { ASSERT_THAT(Run("CONFIG", "SET", "maxmemory-policy", policy), IsOk()); }

  void Fill(const std::string& prefix, int first_time_to_live = 0) {
    for (int i = 0; i < kKeys; ++i) {
      Run("SETRANGE", prefix + std::to_string(i), kValueSize, "x");
      if (first_time_to_live != 0) Run("EXPIRE", prefix + std::to_string(i), first_time_to_live + i);
    }
  }

  void MakeRoomOf(int keys) {
    Run("CONFIG", "SET", "maxmemory", std::stoll(InfoField("used_memory")) - keys * kValueSize);
    Advance(Milliseconds(1));
  }

  int Count(const std::string& prefix) { return static_cast<int>(Run("KEYS", prefix + "*").elements.size()); }
};

TEST_F(MemoryLimit, WithoutEvictionOnlyCommandsThatNeedMemoryAreRefused) {
  Run("MSET", "a", 1, "b", 2);
  Run("CONFIG", "SET", "maxmemory", 1);
  EXPECT_THAT(Run("SET", "c", 3), IsError(kFull));
  EXPECT_THAT(Run("GET", "a"), IsBulk("1"));
  EXPECT_THAT(Run("DEL", "b"), IsInteger(1));
  Run("MULTI");
  EXPECT_THAT(Run("SET", "c", 3), IsError(kFull));
  EXPECT_THAT(Run("EXEC"), IsError("EXECABORT"));
  Run("CONFIG", "SET", "maxmemory", 0);
  EXPECT_THAT(Run("SET", "c", 3), IsOk());
}

TEST_F(MemoryLimit, ScriptIsRefusedBeforeItsFirstWriteOrNotAtAll) {
  Run("CONFIG", "SET", "maxmemory", 1);
  EXPECT_THAT(Run("EVAL", "return redis.call('SET', 'k', 1)", 0), IsError(kFull));
  EXPECT_THAT(Run("EVAL", "#!lua\nreturn 1", 0), IsError(kFull));
  EXPECT_THAT(Run("EVAL", "#!lua flags=no-writes\nreturn 1", 0), IsInteger(1));
  EXPECT_THAT(Run("EVAL", "#!lua flags=allow-oom\nreturn redis.call('SET', 'k', 1)", 0), IsOk());
  EXPECT_THAT(Run("EVAL", "redis.call('DEL', 'k') return redis.call('SET', 'k', 2)", 0), IsOk());
}

TEST_F(MemoryLimit, LruEvictsWhatHasBeenIdleLongest) {
  Choose("allkeys-lru");
  Fill("old");
  Advance(Seconds(10));
  Fill("new");
  MakeRoomOf(kKeys / 2);
  EXPECT_LT(Count("old"), kKeys * 3 / 4);
  EXPECT_GT(Count("new"), kKeys - 5);
  EXPECT_EQ(InfoField("evicted_keys"), std::to_string(2 * kKeys - Count("")));
}

TEST_F(MemoryLimit, LrmCountsOnlyChangesAsUse) {
  Choose("allkeys-lrm");
  Run("MSET", "read", 1, "spared", 1, "changed", 1);
  Advance(Seconds(10));
  Run("GET", "read");
  Run("SETNX", "spared", 2);
  Run("INCR", "changed");
  EXPECT_THAT(Run("OBJECT", "IDLETIME", "read"), IsInteger(10));
  EXPECT_THAT(Run("OBJECT", "IDLETIME", "spared"), IsInteger(10));
  EXPECT_THAT(Run("OBJECT", "IDLETIME", "changed"), IsInteger(0));
}

TEST_F(MemoryLimit, LrmEvictsWhatHasBeenUnchangedLongest) {
  Choose("allkeys-lrm");
  Fill("changed");
  Fill("old");
  Advance(Seconds(10));
  Fill("changed");
  MakeRoomOf(kKeys / 2);
  EXPECT_LT(Count("old"), kKeys * 3 / 4);
  EXPECT_GT(Count("changed"), kKeys - 5);
}

TEST_F(MemoryLimit, LfuEvictsWhatHasBeenUsedLeast) {
  Choose("allkeys-lfu");
  Fill("often");
  Fill("often");
  Fill("once");
  MakeRoomOf(kKeys / 2);
  EXPECT_LT(Count("once"), kKeys * 3 / 4);
  EXPECT_GT(Count("often"), kKeys - 5);
}

TEST_F(MemoryLimit, VolatileTtlEvictsTheNearestDeadlines) {
  Choose("volatile-ttl");
  Fill("soon", 1000);
  Fill("late", 9000);
  MakeRoomOf(kKeys / 2);
  EXPECT_LT(Count("soon"), kKeys * 3 / 4);
  EXPECT_GT(Count("late"), kKeys - 5);
}

TEST_F(MemoryLimit, VolatilePoliciesFindEveryKeyWithADeadlineAndNoOther) {
  for (int i = 0; i < 2000; ++i) Run("SET", "kept" + std::to_string(i), 1);
  for (const std::string_view policy : {"volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl"}) {
    Choose(policy);
    for (int i = 0; i < 3; ++i) Run("SET", "timed" + std::to_string(i), 1, "EX", 100);
    Run("CONFIG", "SET", "maxmemory", 1);
    EXPECT_THAT(Run("SET", "more", 1), IsError(kFull)) << policy;
    EXPECT_THAT(Run("DBSIZE"), IsInteger(2000)) << policy;
    Run("CONFIG", "SET", "maxmemory", 0);
  }
}

TEST_F(MemoryLimit, EvictionReachesEveryDatabaseAndIsAnnounced) {
  Choose("allkeys-random");
  Run("SELECT", 9);
  Run("SET", "k", 1);
  Run("SELECT", 0);
  TakeFeed();
  TakeEvents();
  Run("CONFIG", "SET", "maxmemory", 1);
  EXPECT_THAT(TakeFeed(), testing::ElementsAre("DEL k"));
  EXPECT_THAT(TakeEvents(), testing::ElementsAre("evicted k"));
}

TEST_F(MemoryLimit, NothingIsEvictedDuringAPause) {
  Choose("allkeys-lru");
  Run("SET", "k", 1);
  Run("CLIENT", "PAUSE", 1000, "WRITE");
  Run("CONFIG", "SET", "maxmemory", 1);
  EXPECT_THAT(Run("DBSIZE"), IsInteger(1));
  Advance(Seconds(2));
  Advance(Seconds(1));
  EXPECT_THAT(Run("DBSIZE"), IsInteger(0));
}

TEST_F(MemoryLimit, FrequencyRisesWithUseSurvivesRewritingAndDecays) {
  Choose("allkeys-lfu");
  Run("CONFIG", "SET", "lfu-log-factor", 0);
  Run("SET", "k", 1);
  EXPECT_THAT(Run("OBJECT", "FREQ", "k"), IsInteger(5));
  Run("GET", "k");
  Run("SET", "k", std::string(1000, 'x'));
  EXPECT_THAT(Run("OBJECT", "FREQ", "k"), IsInteger(7));
  Advance(std::chrono::minutes(3));
  EXPECT_THAT(Run("OBJECT", "FREQ", "k"), IsInteger(4));
  EXPECT_THAT(Run("OBJECT", "IDLETIME", "k"), IsError("ERR An LFU maxmemory policy is selected"));
  Run("RESTORE", "copy", 0, Run("DUMP", "k").text, "FREQ", 200);
  EXPECT_THAT(Run("OBJECT", "FREQ", "copy"), IsInteger(200));
}

TEST_F(MemoryLimit, UsageGrowsWithTheValue) {
  Run("SETRANGE", "k", 99'999, "x");
  EXPECT_THAT(Run("MEMORY", "USAGE", "k").integer(), testing::AllOf(testing::Gt(100'000), testing::Lt(250'000)));
  EXPECT_THAT(Run("MEMORY", "USAGE", "absent"), IsNil());
  EXPECT_THAT(Run("MEMORY", "USAGE", "k", "SAMPLES", -1), IsError("ERR syntax error"));
  EXPECT_THAT(Run("MEMORY", "STATS").texts(), testing::IsSupersetOf({"keys.count", "db.0", "dataset.bytes"}));
}

}  // namespace
}  // namespace ketch
