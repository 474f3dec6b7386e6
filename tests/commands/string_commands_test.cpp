#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using StringCommands = CommandTest;

TEST_F(StringCommands, EmptyStringIsNotAMissingOne) {
  Run("SET", "", "");
  EXPECT_THAT(Run("MGET", "", "missing"), IsArray({IsBulk(""), IsNil()}));
}

TEST_F(StringCommands, SetReplacesAnyTypeAndDropsTheDeadline) {
  Run("HSET", "k", "f", "v");
  Run("EXPIRE", "k", 10);
  EXPECT_THAT(Run("SET", "k", "v", "GET"), IsError("WRONGTYPE"));
  Run("SET", "k", "v", "KEEPTTL");
  EXPECT_THAT(Run("TTL", "k"), IsInteger(10));
  Run("SET", "k", "w");
  EXPECT_THAT(Run("TTL", "k"), IsInteger(-1));
}

TEST_F(StringCommands, SetConditions) {
  EXPECT_THAT(Run("SET", "k", "a", "XX"), IsNil());
  EXPECT_THAT(Run("SET", "k", "a", "IFEQ", ""), IsNil());
  EXPECT_THAT(Run("SET", "k", "a", "IFNE", "x"), IsOk());
  EXPECT_THAT(Run("SET", "k", "b", "NX", "GET"), IsBulk("a"));
  EXPECT_THAT(Run("SET", "k", "b", "IFNE", "a"), IsNil());
  EXPECT_THAT(Run("SET", "k", "b", "IFEQ", "a", "GET"), IsBulk("a"));
  EXPECT_THAT(TakeFeed(), ElementsAre("SET k a", "SET k b"));
  Run("HSET", "h", "f", "v");
  EXPECT_THAT(Run("SET", "h", "b", "IFNE", "a"), IsError("WRONGTYPE"));
}

TEST_F(StringCommands, SetRefusesRivalOptionsAndBadTimes) {
  EXPECT_THAT(Run("SET", "k", "v", "NX", "XX"), IsError("ERR syntax error"));
  EXPECT_THAT(Run("SET", "k", "v", "NX", "IFEQ", "v"), IsError("ERR syntax error"));
  EXPECT_THAT(Run("SET", "k", "v", "EX", 1, "PX", 1), IsError("ERR syntax error"));
  EXPECT_THAT(Run("SET", "k", "v", "EX", 1, "KEEPTTL"), IsError("ERR syntax error"));
  EXPECT_THAT(Run("SET", "k", "v", "EX", 0), IsError("ERR invalid expire time in 'set' command"));
  EXPECT_THAT(Run("SETEX", "k", INT64_MAX, "v"), IsError("ERR invalid expire time in 'setex' command"));
  EXPECT_THAT(Run("DBSIZE"), IsInteger(0));
}

TEST_F(StringCommands, CompareAndDelete) {
  Run("MSET", "a", 1, "b", 2, "c", 3);
  Run("HSET", "h", "f", "v");
  TakeFeed();
  EXPECT_THAT(Run("DELIFEQ", "a", 2), IsInteger(0));
  EXPECT_THAT(Run("DELIFEQ", "a", 1), IsInteger(1));
  EXPECT_THAT(Run("DELEX", "b", "IFNE", 2), IsInteger(0));
  EXPECT_THAT(Run("DELEX", "b", "IFEQ", 2), IsInteger(1));
  EXPECT_THAT(Run("DELEX", "missing", "IFNE", 2), IsInteger(0));
  EXPECT_THAT(Run("DELEX", "h", "IFEQ", 2), IsError("ERR Key should be of string type"));
  EXPECT_THAT(Run("DELEX", "h"), IsInteger(1));
  EXPECT_THAT(Run("GETDEL", "c"), IsBulk("3"));
  EXPECT_THAT(TakeFeed(), ElementsAre("DEL a", "DEL b", "DEL h", "DEL c"));
}

TEST_F(StringCommands, MultiSetIsAllOrNothing) {
  Run("SET", "b", 0);
  TakeFeed();
  EXPECT_THAT(Run("MSETNX", "a", 1, "b", 2), IsInteger(0));
  EXPECT_THAT(Run("MSETEX", 2, "a", 1, "b", 2, "XX"), IsInteger(0));
  EXPECT_THAT(Run("MSETEX", 2, "a", 1, "b", 2, "EX", -1), IsError("ERR invalid expire time"));
  EXPECT_THAT(Run("MSET", "a", 1, "b"), IsError("ERR wrong number of arguments"));
  EXPECT_THAT(Run("MSETEX", 2, "a", 1, "b", 2, "PX", 7), IsInteger(1));
  const std::string deadline = " PXAT " + std::to_string(NowInMilliseconds() + 7);
  EXPECT_THAT(TakeFeed(), ElementsAre("MULTI", "SET a 1" + deadline, "SET b 2" + deadline, "EXEC"));
}

TEST_F(StringCommands, GetWithExpiry) {
  Run("SET", "k", "v");
  EXPECT_THAT(Run("GETEX", "k", "EX", 0), IsError("ERR invalid expire time in 'getex' command"));
  EXPECT_THAT(Run("GETEX", "k", "EX", 5), IsBulk("v"));
  EXPECT_THAT(Run("TTL", "k"), IsInteger(5));
  Run("GETEX", "k", "PERSIST");
  EXPECT_THAT(Run("TTL", "k"), IsInteger(-1));
  EXPECT_THAT(Run("GETEX", "k", "PXAT", 1), IsBulk("v"));
  EXPECT_THAT(Run("DBSIZE"), IsInteger(0));
}

TEST_F(StringCommands, RangesAreClamped) {
  Run("SET", "k", "abc");
  EXPECT_THAT(Run("GETRANGE", "k", INT64_MIN, INT64_MAX), IsBulk("abc"));
  EXPECT_THAT(Run("GETRANGE", "k", 0, -100), IsBulk("a"));
  EXPECT_THAT(Run("GETRANGE", "k", -1, -5), IsBulk(""));
  EXPECT_THAT(Run("GETRANGE", "k", 5, 9), IsBulk(""));
}

TEST_F(StringCommands, EditsInPlaceKeepTheDeadline) {
  Run("SET", "k", "ab", "EX", 9);
  EXPECT_THAT(Run("SETRANGE", "k", 3, "c"), IsInteger(4));
  EXPECT_THAT(Run("APPEND", "k", "d"), IsInteger(5));
  EXPECT_THAT(Run("GET", "k"), IsBulk(std::string("ab\0cd", 5)));
  EXPECT_THAT(Run("TTL", "k"), IsInteger(9));
}

TEST_F(StringCommands, SetRangeThatWritesNothingCreatesNothing) {
  EXPECT_THAT(Run("SETRANGE", "k", 10, ""), IsInteger(0));
  EXPECT_THAT(Run("SETRANGE", "k", INT64_MAX, "x"), IsError("ERR string exceeds maximum allowed size"));
  EXPECT_THAT(Run("DBSIZE"), IsInteger(0));
}

TEST_F(StringCommands, CountersRefuseOverflowAndOddSpellings) {
  EXPECT_THAT(Run("INCRBY", "n", INT64_MAX), IsInteger(INT64_MAX));
  EXPECT_THAT(Run("INCR", "n"), IsError("ERR increment or decrement would overflow"));
  EXPECT_THAT(Run("DECRBY", "n", INT64_MIN), IsError("ERR decrement would overflow"));
  for (const char* text : {"", " 1", "01", "+1", "-0", "1.0"}) {
    Run("SET", "n", text);
    EXPECT_THAT(Run("DECR", "n"), IsError("ERR value is not an integer")) << text;
  }
}

TEST_F(StringCommands, FloatIncrementFeedsItsResult) {
  Run("INCRBYFLOAT", "n", "0.1");
  EXPECT_THAT(Run("INCRBYFLOAT", "n", "2e-1"), IsBulk("0.3"));
  EXPECT_THAT(Run("INCRBYFLOAT", "n", "inf"), IsError("ERR increment would produce NaN or Infinity"));
  EXPECT_THAT(TakeFeed(), ElementsAre("SET n 0.1 KEEPTTL", "SET n 0.3 KEEPTTL"));
}

TEST_F(StringCommands, LongestCommonSubsequence) {
  Run("MSET", "a", "sailboat", "b", "tail-coat");
  EXPECT_THAT(Run("LCS", "a", "b"), IsBulk("ailoat"));
  EXPECT_THAT(Run("LCS", "a", "missing", "LEN"), IsInteger(0));
  const auto match = [](const std::vector<std::string>& a, const std::vector<std::string>& b) {
    return IsArray({IsTexts(a), IsTexts(b)});
  };
  EXPECT_THAT(Run("LCS", "a", "b", "IDX"),
              IsArray({IsBulk("matches"), IsArray({match({"5", "7"}, {"6", "8"}), match({"1", "3"}, {"1", "3"})}),
                       IsBulk("len"), IsInteger(6)}));
  Run("SETRANGE", "big", 20'000, "x");
  EXPECT_THAT(Run("LCS", "big", "big"), IsError("ERR Insufficient memory"));
}

TEST_F(StringCommands, DigestStandsInForTheValue) {
  Run("SET", "k", "v");
  EXPECT_THAT(Run("DIGEST", "k"), IsBulk("f7042be43fb80714"));
  EXPECT_THAT(Run("DIGEST", "missing"), IsNil());
  EXPECT_THAT(Run("SET", "k", "w", "IFDNE", "F7042BE43FB80714"), IsNil());
  EXPECT_THAT(Run("DELEX", "k", "IFDEQ", "f7"), IsError("ERR must be exactly 16"));
  EXPECT_THAT(Run("DELEX", "k", "IFDEQ", "f7042be43fb80714"), IsInteger(1));
  EXPECT_THAT(TakeFeed(), testing::ElementsAre("SET k v", "DEL k"));
}

TEST_F(StringCommands, PastDeadlineDeletesInsteadOfSetting) {
  Run("SET", "k", "v");
  EXPECT_THAT(Run("SET", "k", "w", "PXAT", 1, "GET"), IsBulk("v"));
  EXPECT_THAT(Run("SET", "k", "w", "PXAT", 1), IsOk());
  EXPECT_THAT(TakeEvents(), testing::ElementsAre("set k", "del k"));
}

TEST_F(StringCommands, IncrexRefusesOrSaturatesAtItsBounds) {
  EXPECT_THAT(Run("INCREX", "n", "BYINT", 7, "UBOUND", 10), IsTexts({"7", "7"}));
  EXPECT_THAT(Run("INCREX", "n", "BYINT", 7, "UBOUND", 10, "EX", 5), IsTexts({"7", "0"}));
  EXPECT_THAT(Run("INCREX", "n", "BYINT", 7, "UBOUND", 10, "SATURATE"), IsTexts({"10", "3"}));
  EXPECT_THAT(Run("INCREX", "n", "BYFLOAT", "-20", "LBOUND", "0.5", "SATURATE"), IsTexts({"0.5", "-9.5"}));
  EXPECT_THAT(TakeFeed(), testing::ElementsAre("SET n 7 KEEPTTL", "SET n 10 KEEPTTL", "SET n 0.5 KEEPTTL"));
}

TEST_F(StringCommands, IncrexWithEnxKeepsTheWindowThatItOpened) {
  Run("INCREX", "n", "PX", 100, "ENX");
  Advance(Milliseconds(60));
  EXPECT_THAT(Run("INCREX", "n", "PX", 100, "ENX"), IsTexts({"2", "1"}));
  Advance(Milliseconds(60));
  EXPECT_THAT(Run("INCREX", "n", "PX", 100, "ENX"), IsTexts({"1", "1"}));
}

}  // namespace
}  // namespace ketch
