#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;

class SortCommands : public CommandTest {
 protected:
  SortCommands() { Run("RPUSH", "ids", 3, 10, 1, 2); }
};

TEST_F(SortCommands, SortsAsNumbersUnlessToldOtherwise) {
  EXPECT_THAT(Run("SORT", "ids"), IsTexts({"1", "2", "3", "10"}));
  EXPECT_THAT(Run("SORT_RO", "ids", "ALPHA", "DESC", "LIMIT", 1, 2), IsTexts({"2", "10"}));
  EXPECT_THAT(Run("SORT", "ids", "LIMIT", INT64_MAX, INT64_MAX), IsRaw("*0\r\n"));
  Run("RPUSH", "ids", "word");
  EXPECT_THAT(Run("SORT", "ids"), IsError("ERR One or more scores can't be converted into double"));
}

TEST_F(SortCommands, LooksUpStringsAndHashFields) {
  Run("MSET", "weight:1", 9, "weight:2", -1);
  Run("HSET", "user:1", "name", "Ann");
  Run("SET", "user:2", "not a hash");
  EXPECT_THAT(Run("SORT", "ids", "BY", "weight:*"), IsTexts({"2", "10", "3", "1"}));
  EXPECT_THAT(Run("SORT", "ids", "LIMIT", 0, 2, "GET", "#", "GET", "user:*->name"),
              IsTexts({"1", "Ann", "2", "(nil)"}));
}

TEST_F(SortCommands, APatternWithoutAStarKeepsTheOrderOfTheSource) {
  Run("ZADD", "ranked", 1, "c", 2, "a", 3, "b");
  EXPECT_THAT(Run("SORT", "ids", "BY", "nosort", "DESC", "LIMIT", 1, 2), IsTexts({"1", "10"}));
  EXPECT_THAT(Run("SORT", "ranked", "BY", "nosort"), IsTexts({"c", "a", "b"}));
}

TEST_F(SortCommands, StoresMissingValuesAsEmptyAndDeletesForAnEmptyResult) {
  TakeEvents();
  EXPECT_THAT(Run("SORT", "ids", "LIMIT", 0, 1, "GET", "#", "GET", "none:*", "STORE", "ids"), IsInteger(2));
  EXPECT_THAT(Run("LRANGE", "ids", 0, -1), IsTexts({"1", ""}));
  EXPECT_THAT(Run("SORT", "missing", "STORE", "ids"), IsInteger(0));
  EXPECT_THAT(TakeEvents(), ElementsAre("sortstore ids", "del ids"));
  EXPECT_THAT(Run("SORT_RO", "ids", "STORE", "copy"), IsError("ERR syntax error"));
}

TEST_F(SortCommands, WhatIsStoredFromASetDoesNotDependOnItsOrder) {
  Run("SADD", "set", "b", "a");
  Run("SORT", "set", "BY", "nosort", "STORE", "list");
  EXPECT_THAT(Run("LRANGE", "list", 0, -1), IsTexts({"a", "b"}));
  TakeFeed();
  Run("SORT", "set", "BY", "none:*", "ALPHA", "STORE", "list");
  EXPECT_THAT(TakeFeed(), ElementsAre("MULTI", "DEL list", "RPUSH list b a", "EXEC"));
}

TEST_F(SortCommands, OnlyTheLastStoreNamesAKey) {
  EXPECT_THAT(Run("COMMAND", "GETKEYS", "SORT", "ids", "STORE", "a", "STORE", "b", "GET", "store", "DESC"),
              IsTexts({"ids", "b"}));
}

TEST_F(SortCommands, EmptyWeightCountsAsZero) {
  Run("RPUSH", "weights", "0x10", "", "-1");
  EXPECT_THAT(Run("SORT", "weights"), IsTexts({"-1", "", "0x10"}));
}

}  // namespace
}  // namespace ketch
