#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

// The parameter is zset-max-listpack-entries: the same behaviour is due from a listpack and from a tree.
class SortedSetCommands : public CommandTest, public testing::WithParamInterface<int> {
 protected:
  SortedSetCommands() {
    Run("CONFIG", "SET", "zset-max-listpack-entries", GetParam());
    Run("ZADD", "z", 1, "a", 2, "c", 2, "b", "3.5", "d");
    TakeFeed();
    TakeEvents();
  }

  Reply Contents(const std::string& key = "z") { return Run("ZRANGE", key, 0, -1, "WITHSCORES"); }
};

INSTANTIATE_TEST_SUITE_P(, SortedSetCommands, testing::Values(128, 0));

TEST_P(SortedSetCommands, OrdersByScoreAndThenByName) {
  EXPECT_THAT(Run("OBJECT", "ENCODING", "z"), IsBulk(GetParam() > 0 ? "listpack" : "skiplist"));
  EXPECT_THAT(Contents(), IsTexts({"a", "1", "b", "2", "c", "2", "d", "3.5"}));
  EXPECT_THAT(Run("ZRANK", "z", "c"), IsInteger(2));
  EXPECT_THAT(Run("ZREVRANK", "z", "d", "WITHSCORE"), IsArray({IsInteger(0), IsBulk("3.5")}));
  EXPECT_THAT(Run("ZRANK", "z", "x"), IsRaw("$-1\r\n"));
  EXPECT_THAT(Run("ZRANK", "z", "x", "WITHSCORE"), IsRaw("*-1\r\n"));
  EXPECT_THAT(Run("ZMSCORE", "z", "d", "x"), IsTexts({"3.5", "(nil)"}));
}

TEST_P(SortedSetCommands, AddObeysItsConditions) {
  EXPECT_THAT(Run("ZADD", "z", "NX", 9, "a", 9, "e"), IsInteger(1));
  EXPECT_THAT(Run("ZADD", "z", "XX", "CH", 0, "a", 0, "f"), IsInteger(1));
  EXPECT_THAT(Run("ZADD", "z", "GT", "CH", 1, "b", 3, "c"), IsInteger(1));
  EXPECT_THAT(Run("ZADD", "z", "LT", "INCR", 1, "d"), IsNil());
  EXPECT_THAT(Run("ZINCRBY", "z", "-0.25", "d"), IsBulk("3.25"));
  EXPECT_THAT(Contents(), IsTexts({"a", "0", "b", "2", "c", "3", "d", "3.25", "e", "9"}));
  EXPECT_THAT(TakeEvents(), ElementsAre("zadd z", "zadd z", "zadd z", "zincr z"));
}

TEST_P(SortedSetCommands, RefusedAddChangesNothing) {
  EXPECT_THAT(Run("ZADD", "z", 5, "a", "nan", "b"), IsError("ERR value is not a valid float"));
  EXPECT_THAT(Run("ZADD", "z", 5, "a", 6), IsError("ERR syntax error"));
  EXPECT_THAT(Run("ZADD", "z", "NX", "XX", 5, "a"), IsError("ERR XX and NX options"));
  EXPECT_THAT(Run("ZADD", "z", "NX", "GT", 5, "a"), IsError("ERR GT, LT, and/or NX options"));
  EXPECT_THAT(Run("ZADD", "z", "INCR", 5, "a", 6, "b"), IsError("ERR INCR option"));
  EXPECT_THAT(Run("ZADD", "missing", "XX", 5, "a"), IsInteger(0));
  EXPECT_THAT(Run("EXISTS", "missing"), IsInteger(0));
  EXPECT_THAT(TakeFeed(), IsEmpty());
  Run("ZADD", "z", "inf", "a");
  EXPECT_THAT(Run("ZINCRBY", "z", "-inf", "a"), IsError("ERR resulting score is not a number"));
  EXPECT_THAT(Run("ZSCORE", "z", "a"), IsBulk("inf"));
}

TEST_P(SortedSetCommands, RanksAreClamped) {
  EXPECT_THAT(Run("ZRANGE", "z", 2, INT64_MAX), IsTexts({"c", "d"}));
  EXPECT_THAT(Run("ZRANGE", "z", INT64_MIN, 0, "REV"), IsTexts({"d"}));
  EXPECT_THAT(Run("ZREVRANGE", "z", 1, -2), IsTexts({"c", "b"}));
  EXPECT_THAT(Run("ZRANGE", "z", 4, 9), IsRaw("*0\r\n"));
}

TEST_P(SortedSetCommands, ReadsRangesOfScores) {
  EXPECT_THAT(Run("ZRANGEBYSCORE", "z", "(1", "+inf", "LIMIT", 1, -1), IsTexts({"c", "d"}));
  EXPECT_THAT(Run("ZRANGE", "z", "(3.5", "-inf", "BYSCORE", "REV", "LIMIT", 1, 1), IsTexts({"b"}));
  EXPECT_THAT(Run("ZREVRANGEBYSCORE", "z", 1, 2), IsRaw("*0\r\n"));
  EXPECT_THAT(Run("ZRANGEBYSCORE", "z", 1, 9, "LIMIT", -1, 9), IsRaw("*0\r\n"));
  EXPECT_THAT(Run("ZCOUNT", "z", 2, 2), IsInteger(2));
  EXPECT_THAT(Run("ZCOUNT", "z", "(2", 2), IsInteger(0));
  EXPECT_THAT(Run("ZCOUNT", "z", "nan", 2), IsError("ERR min or max is not a float"));
}

TEST_P(SortedSetCommands, ReadsRangesOfNames) {
  Run("ZADD", "names", 0, "10", 0, "9", 0, "a", 0, "");
  EXPECT_THAT(Run("ZRANGEBYLEX", "names", "(", "[9"), IsTexts({"10", "9"}));
  EXPECT_THAT(Run("ZREVRANGEBYLEX", "names", "+", "-", "LIMIT", 2, 5), IsTexts({"10", ""}));
  EXPECT_THAT(Run("ZLEXCOUNT", "names", "+", "-"), IsInteger(0));
  EXPECT_THAT(Run("ZLEXCOUNT", "names", "a", "+"), IsError("ERR min or max not valid string range item"));
  EXPECT_THAT(Run("ZREMRANGEBYLEX", "names", "-", "(a"), IsInteger(3));
}

TEST_P(SortedSetCommands, RefusesRangeOptionsThatDoNotGoTogether) {
  EXPECT_THAT(Run("ZRANGE", "z", 0, 1, "LIMIT", 0, 1), IsError("ERR syntax error, LIMIT is only"));
  EXPECT_THAT(Run("ZRANGE", "z", "-", "+", "BYLEX", "WITHSCORES"), IsError("ERR syntax error, WITHSCORES"));
  EXPECT_THAT(Run("ZRANGEBYSCORE", "z", 0, 1, "REV"), IsError("ERR syntax error"));
  EXPECT_THAT(Run("ZRANGESTORE", "copy", "z", 0, 1, "WITHSCORES"), IsError("ERR syntax error"));
}

TEST_P(SortedSetCommands, StoresAndRemovesRanges) {
  EXPECT_THAT(Run("ZRANGESTORE", "z", "z", 0, 2, "REV"), IsInteger(3));
  EXPECT_THAT(Run("ZREMRANGEBYSCORE", "z", 7, 9), IsInteger(0));
  EXPECT_THAT(Run("ZREMRANGEBYRANK", "z", -1, -1), IsInteger(1));
  EXPECT_THAT(Run("ZREM", "z", "b", "x"), IsInteger(1));
  EXPECT_THAT(Run("ZREMRANGEBYSCORE", "z", 2, 2), IsInteger(1));
  EXPECT_THAT(TakeEvents(), ElementsAre("zrangestore z", "zremrangebyrank z", "zrem z", "zremrangebyscore z", "del z"));
}

TEST_P(SortedSetCommands, Resp3NestsPairsExceptInASinglePop) {
  Run("HELLO", 3);
  EXPECT_THAT(Run("ZRANGE", "z", 0, 0, "WITHSCORES"), IsRaw("*1\r\n*2\r\n$1\r\na\r\n,1\r\n"));
  EXPECT_THAT(Run("ZPOPMIN", "z"), IsRaw("*2\r\n$1\r\na\r\n,1\r\n"));
  EXPECT_THAT(Run("ZPOPMAX", "z", 1), IsRaw("*1\r\n*2\r\n$1\r\nd\r\n,3.5\r\n"));
  EXPECT_THAT(Run("BZPOPMIN", "z", 0), IsRaw("*3\r\n$1\r\nz\r\n$1\r\nb\r\n,2\r\n"));
  EXPECT_THAT(Run("ZRANDMEMBER", "z", -1, "WITHSCORES"), IsRaw("*1\r\n*2\r\n$1\r\nc\r\n,2\r\n"));
}

TEST_P(SortedSetCommands, WaitersGetWhatAnImmediatePopWould) {
  TestClient first(server_);
  TestClient second(server_);
  EXPECT_THAT(first.Run("BZPOPMAX", "queue", 0), IsSilence());
  EXPECT_THAT(second.Run("BZMPOP", 0, 2, "other", "queue", "MIN", "COUNT", 9), IsSilence());
  Run("ZADD", "queue", 1, "a", 2, "b");
  EXPECT_THAT(first.Read(), IsTexts({"queue", "b", "2"}));
  EXPECT_THAT(second.Read(), IsArray({IsBulk("queue"), IsArray({IsTexts({"a", "1"})})}));
  EXPECT_THAT(TakeFeed(), ElementsAre("ZADD queue 1 a 2 b", "ZPOPMAX queue", "ZPOPMIN queue 1"));
}

TEST_P(SortedSetCommands, CombinesWithWeightsAndPlainSets) {
  Run("SADD", "set", "a", "x");
  EXPECT_THAT(Run("ZINTER", 2, "z", "set", "WEIGHTS", 2, 5, "WITHSCORES"), IsTexts({"a", "7"}));
  EXPECT_THAT(Run("ZDIFF", 2, "z", "set"), IsTexts({"b", "c", "d"}));
  EXPECT_THAT(Run("ZINTERCARD", 2, "z", "z", "LIMIT", 3), IsInteger(3));
  EXPECT_THAT(Run("ZUNIONSTORE", "z", 3, "z", "set", "missing", "WEIGHTS", -1, 1, 1, "AGGREGATE", "MAX"), IsInteger(5));
  EXPECT_THAT(Contents(), IsTexts({"d", "-3.5", "b", "-2", "c", "-2", "a", "1", "x", "1"}));
  EXPECT_THAT(Run("OBJECT", "ENCODING", "z"), IsBulk(GetParam() > 0 ? "listpack" : "skiplist"));
  EXPECT_THAT(Run("ZUNION", 0, "z"), IsError("ERR at least 1 input key is needed for 'zunion' command"));
  EXPECT_THAT(Run("ZDIFF", 1, "z", "WEIGHTS", 1), IsError("ERR syntax error"));
}

TEST_P(SortedSetCommands, CombiningNeverGivesNan) {
  Run("ZADD", "huge", "inf", "a");
  EXPECT_THAT(Run("ZUNION", 1, "huge", "WEIGHTS", 0, "WITHSCORES"), IsTexts({"a", "0"}));
  EXPECT_THAT(Run("ZINTER", 2, "huge", "huge", "WEIGHTS", 1, -1, "WITHSCORES"), IsTexts({"a", "0"}));
  EXPECT_THAT(Run("ZINTER", 2, "huge", "huge", "WEIGHTS", 1, 0, "AGGREGATE", "MIN", "WITHSCORES"),
              IsTexts({"a", "inf"}));
}

TEST_P(SortedSetCommands, PicksAndScans) {
  EXPECT_THAT(Run("ZRANDMEMBER", "z", INT64_MAX), IsTextsInAnyOrder({"a", "b", "c", "d"}));
  EXPECT_EQ(Run("ZRANDMEMBER", "z", -9, "WITHSCORES").elements.size(), 18);
  EXPECT_THAT(Run("ZRANDMEMBER", "z", -INT64_MAX), IsError("ERR"));
  EXPECT_THAT(Run("ZRANDMEMBER", "missing"), IsNil());
  EXPECT_THAT(Run("ZSCAN", "z", 0, "MATCH", "d", "COUNT", 100), IsArray({IsBulk("0"), IsTexts({"d", "3.5"})}));
}

TEST_P(SortedSetCommands, UnionOfOppositeZerosIsPositive) {
  Run("ZADD", "zero", 0, "member");
  EXPECT_THAT(Run("ZUNION", 2, "zero", "zero", "WEIGHTS", -1, 1, "WITHSCORES"), IsTexts({"member", "0"}));
}

}  // namespace
}  // namespace ketch
