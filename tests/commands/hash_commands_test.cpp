#include <set>

#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using HashCommands = CommandTest;

TEST_F(HashCommands, SmallHashKeepsInsertionOrder) {
  EXPECT_THAT(Run("HSET", "h", "b", 1, "a", 2, "b", 3), IsInteger(2));
  EXPECT_THAT(Run("HGETALL", "h"), IsTexts({"b", "3", "a", "2"}));
  Run("HELLO", 3);
  EXPECT_THAT(Run("HGETALL", "missing"), IsRaw("%0\r\n"));
}

TEST_F(HashCommands, LongValueTurnsListpackIntoHashtable) {
  EXPECT_THAT(Run("HENCODING", "user"), IsNil());
  Run("HSET", "user", "bio", std::string(64, 'x'));
  EXPECT_THAT(Run("HENCODING", "user"), IsInteger(0));
  Run("HSET", "user", "bio", std::string(65, 'x'));
  EXPECT_THAT(Run("HENCODING", "user"), IsInteger(1));
  EXPECT_THAT(Run("OBJECT", "ENCODING", "user"), IsBulk("hashtable"));
}

TEST_F(HashCommands, GrowsThroughEveryFormWithItsDeadline) {
  Run("HSET", "h", 0, 0);
  Run("EXPIRE", "h", 100);
  for (int i = 1; i < 512; ++i) Run("HSET", "h", i, i);
  EXPECT_THAT(Run("OBJECT", "ENCODING", "h"), IsBulk("listpack"));
  Run("HSETNX", "h", "one", "more");
  EXPECT_THAT(Run("OBJECT", "ENCODING", "h"), IsBulk("hashtable"));
  EXPECT_THAT(Run("HMGET", "h", 0, 511, "one", "none"), IsTexts({"0", "511", "more", "(nil)"}));
  EXPECT_THAT(Run("TTL", "h"), IsInteger(100));

  std::set<std::string> seen;
  std::string cursor = "0";
  do {
    const Reply page = Run("HSCAN", "h", cursor, "MATCH", "5?", "NOVALUES");
    cursor = page.elements[0].text;
    for (const std::string& name : page.elements[1].texts()) seen.insert(name);
  } while (cursor != "0");
  EXPECT_EQ(seen.size(), 10);
}

TEST_F(HashCommands, DeletingTheLastFieldDeletesTheKey) {
  Run("HSET", "h", "a", 1);
  EXPECT_THAT(Run("HDEL", "h", "a", "a"), IsInteger(1));
  EXPECT_THAT(TakeEvents(), ElementsAre("hset h", "hdel h", "del h"));
  EXPECT_THAT(Run("EXISTS", "h"), IsInteger(0));
}

TEST_F(HashCommands, FailedIncrementChangesNothing) {
  EXPECT_THAT(Run("HINCRBYFLOAT", "h", "n", "inf"), IsError("ERR value is NaN or Infinity"));
  EXPECT_THAT(Run("EXISTS", "h"), IsInteger(0));
  Run("HSET", "h", "n", INT64_MAX, "s", "x");
  EXPECT_THAT(Run("HINCRBY", "h", "n", 1), IsError("ERR increment or decrement would overflow"));
  EXPECT_THAT(Run("HINCRBY", "h", "s", 1), IsError("ERR hash value is not an integer"));
  EXPECT_THAT(Run("HSTRLEN", "h", "n"), IsInteger(19));
}

TEST_F(HashCommands, RandomFieldsRepeatOnlyForANegativeCount) {
  Run("HSET", "h", "a", 1, "b", 2);
  EXPECT_THAT(Run("HRANDFIELD", "h", INT64_MAX), IsTextsInAnyOrder({"a", "b"}));
  EXPECT_EQ(Run("HRANDFIELD", "h", -5, "WITHVALUES").elements.size(), 10);
  EXPECT_THAT(Run("HRANDFIELD", "h", -4'000'000'000), IsError("ERR value is out of range"));
  EXPECT_THAT(Run("HRANDFIELD", "missing", -4'000'000'000), IsTexts({}));
}

// Runs each test on a listpack and on a dict.
class HashFieldExpiry : public CommandTest, public testing::WithParamInterface<int> {
 protected:
  HashFieldExpiry() {
    Run("CONFIG", "SET", "hash-max-listpack-entries", GetParam());
    Run("HSET", "h", "a", 1, "b", 2);
    TakeFeed();
    TakeEvents();
  }
};
INSTANTIATE_TEST_SUITE_P(BothEncodings, HashFieldExpiry, testing::Values(512, 0));

TEST_P(HashFieldExpiry, FieldsGoWhenDueAndTheKeyWithTheLast) {
  EXPECT_THAT(Run("HPEXPIRE", "h", 10, "FIELDS", 2, "a", "none"), IsTexts({"1", "-2"}));
  Run("HPEXPIRE", "h", 20, "FIELDS", 1, "b");
  TakeFeed();
  TakeEvents();
  Advance(Milliseconds(11));
  EXPECT_THAT(TakeFeed(), ElementsAre("HDEL h a"));
  Advance(Milliseconds(10));
  EXPECT_THAT(TakeEvents(), ElementsAre("hexpired h", "hexpired h", "del h"));
  EXPECT_EQ(InfoField("expired_subkeys"), "2");
}

TEST_P(HashFieldExpiry, NoCommandSeesAFieldThatIsDue) {
  Run("HPEXPIRE", "h", 10, "FIELDS", 1, "a");
  clock_.Advance(Milliseconds(11));
  EXPECT_THAT(Run("HLEN", "h"), IsInteger(1));
}

TEST_P(HashFieldExpiry, DeadlinesFollowTheHashToAnotherKey) {
  Run("HPEXPIRE", "h", 10, "FIELDS", 2, "a", "b");
  Run("COPY", "h", "copy");
  Run("RENAME", "h", "renamed");
  Run("MOVE", "renamed", 1);
  Advance(Milliseconds(11));
  EXPECT_EQ(InfoField("expired_subkeys"), "4");
}

TEST_P(HashFieldExpiry, SettingAFieldDropsItsDeadlineAndIncrementingKeepsIt) {
  Run("HPEXPIRE", "h", 1500, "FIELDS", 2, "a", "b");
  Run("HSET", "h", "a", 5);
  Run("HINCRBY", "h", "b", 1000);
  Run("HINCRBYFLOAT", "h", "b", "0.5");
  EXPECT_THAT(Run("HTTL", "h", "FIELDS", 3, "a", "b", "none"), IsTexts({"-1", "2", "-2"}));
  EXPECT_THAT(Run("HPERSIST", "h", "FIELDS", 2, "a", "b"), IsTexts({"-1", "1"}));
}

TEST_P(HashFieldExpiry, ConditionsAndPastDeadlines) {
  Run("HEXPIRE", "h", 10, "FIELDS", 1, "a");
  EXPECT_THAT(Run("HEXPIRE", "h", 20, "GT", "FIELDS", 2, "a", "b"), IsTexts({"1", "0"}));
  EXPECT_THAT(Run("HEXPIRE", "h", 0, "NX", "FIELDS", 2, "a", "b"), IsTexts({"0", "2"}));
  EXPECT_EQ(TakeFeed().back(), "HDEL h b");
  EXPECT_THAT(Run("HEXPIRE", "h", 1, "FIELDS", 2, "a"), IsError("ERR wrong number of arguments"));
}

TEST_P(HashFieldExpiry, GetAndSetWithExpiry) {
  EXPECT_THAT(Run("HSETEX", "h", "FNX", "EX", 5, "FIELDS", 2, "c", 3, "a", 9), IsInteger(0));
  EXPECT_THAT(Run("HSETEX", "h", "EX", 5, "FIELDS", 2, "c", 3, "a", 9), IsInteger(1));
  Run("HSETEX", "h", "KEEPTTL", "FIELDS", 1, "c", "longer");
  EXPECT_THAT(Run("HGETEX", "h", "PERSIST", "FIELDS", 2, "a", "none"), IsTexts({"9", "(nil)"}));
  EXPECT_THAT(Run("HTTL", "h", "FIELDS", 2, "a", "c"), IsTexts({"-1", "5"}));
  EXPECT_THAT(Run("HGETDEL", "h", "FIELDS", 2, "b", "b"), IsTexts({"2", "(nil)"}));
}

}  // namespace
}  // namespace ketch
