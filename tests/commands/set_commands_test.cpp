#include <set>

#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

using SetCommands = CommandTest;

// The parameter is a third member that gives the set one of its encodings.
class SetEncodings : public CommandTest, public testing::WithParamInterface<std::string> {
 protected:
  SetEncodings() { Run("SADD", "set", 1, 2, GetParam()); }

  const std::vector<std::string> members_ = {"1", "2", GetParam()};
};

INSTANTIATE_TEST_SUITE_P(, SetEncodings, testing::Values("3", "word", std::string(65, 'x')));

TEST_P(SetEncodings, AddsAndRemoves) {
  EXPECT_THAT(Run("SADD", "set", 2, 4, 4), IsInteger(1));
  EXPECT_THAT(Run("SMISMEMBER", "set", 4, "04", GetParam()), IsTexts({"1", "0", "1"}));
  EXPECT_THAT(Run("SREM", "set", 4, 5), IsInteger(1));
  EXPECT_THAT(Run("SMEMBERS", "set"), IsTextsInAnyOrder(members_));
  EXPECT_THAT(Run("SREM", "set", 1, 2, GetParam()), IsInteger(3));
  EXPECT_THAT(Run("EXISTS", "set"), IsInteger(0));
}

TEST_P(SetEncodings, PopStatesWhichMembersWent) {
  TakeFeed();
  const Reply one = Run("SPOP", "set");
  const Reply some = Run("SPOP", "set", 1);
  EXPECT_THAT(Run("SPOP", "set", 0), IsRaw("*0\r\n"));
  const Reply rest = Run("SPOP", "set", INT64_MAX);
  EXPECT_THAT(members_, testing::UnorderedElementsAre(one.text, some.texts().at(0), rest.texts().at(0)));
  EXPECT_THAT(TakeFeed(), ElementsAre("SREM set " + one.text, "SREM set " + some.texts().at(0), "DEL set"));
}

TEST_P(SetEncodings, RandomMembersRepeatOnlyForANegativeCount) {
  EXPECT_THAT(members_, testing::Contains(Run("SRANDMEMBER", "set").text));
  EXPECT_THAT(Run("SRANDMEMBER", "set", INT64_MAX), IsTextsInAnyOrder(members_));
  const std::vector<std::string> two = Run("SRANDMEMBER", "set", 2).texts();
  EXPECT_EQ(std::set(two.begin(), two.end()).size(), 2);
  const std::vector<std::string> many = Run("SRANDMEMBER", "set", -100).texts();
  EXPECT_EQ(many.size(), 100);
  EXPECT_THAT(std::set(many.begin(), many.end()), testing::UnorderedElementsAreArray(members_));
  EXPECT_THAT(Run("SRANDMEMBER", "set", -INT64_MAX), IsError("ERR"));
}

TEST_P(SetEncodings, ScanFiltersByPattern) {
  EXPECT_THAT(Run("SSCAN", "set", 0, "MATCH", "[12]", "COUNT", 100),
              IsArray({IsBulk("0"), IsTextsInAnyOrder({"1", "2"})}));
}

TEST_P(SetEncodings, CombinesWithOtherSetsAndWithItself) {
  Run("SADD", "other", 2, 9);
  EXPECT_THAT(Run("SINTER", "set", "other", "set"), IsTexts({"2"}));
  EXPECT_THAT(Run("SUNION", "set", "missing", "other"), IsTextsInAnyOrder({"1", "2", "9", GetParam()}));
  EXPECT_THAT(Run("SDIFF", "set", "other"), IsTextsInAnyOrder({"1", GetParam()}));
  EXPECT_THAT(Run("SDIFF", "set", "set"), IsRaw("*0\r\n"));
  EXPECT_THAT(Run("SINTERCARD", 2, "set", "set", "LIMIT", 2), IsInteger(2));
  EXPECT_THAT(Run("SINTERSTORE", "set", "set", "other"), IsInteger(1));
  EXPECT_THAT(Run("OBJECT", "ENCODING", "set"), IsBulk("intset"));
}

TEST_F(SetCommands, MissingKeyGivesNullWithoutACountAndEmptyWithOne) {
  for (const char* command : {"SPOP", "SRANDMEMBER"}) {
    EXPECT_THAT(Run(command, "missing"), IsRaw("$-1\r\n"));
    EXPECT_THAT(Run(command, "missing", 1), IsRaw("*0\r\n"));
  }
  EXPECT_THAT(Run("SSCAN", "missing", 0), IsRaw("*2\r\n$1\r\n0\r\n*0\r\n"));
  EXPECT_THAT(TakeFeed(), IsEmpty());
}

TEST_F(SetCommands, Resp3GivesSetsButRandomMembersAsAnArray) {
  Run("HELLO", 3);
  Run("SADD", "set", "a");
  EXPECT_THAT(Run("SINTER", "set"), IsRaw("~1\r\n$1\r\na\r\n"));
  EXPECT_THAT(Run("SRANDMEMBER", "set", 1), IsRaw("*1\r\n$1\r\na\r\n"));
  EXPECT_THAT(Run("SPOP", "set", 1), IsRaw("~1\r\n$1\r\na\r\n"));
}

TEST_F(SetCommands, SubtractsManySmallSets) {
  Run("SADD", "set", 1, 2, 3, 4, 5, 6, 7, 8, 9, 10);
  Run("SADD", "one", 1);
  Run("SADD", "two", 2);
  EXPECT_THAT(Run("SDIFFSTORE", "result", "set", "one", "two", "one"), IsInteger(8));
}

TEST_F(SetCommands, EveryOperandIsCheckedEvenAfterAMissingOne) {
  Run("SET", "text", "x");
  for (const char* command : {"SINTER", "SUNION", "SDIFF"})
    EXPECT_THAT(Run(command, "missing", "text"), IsError("WRONGTYPE"));
}

TEST_F(SetCommands, StoreReplacesAnyTypeAndAnEmptyResultDeletes) {
  Run("SET", "result", "x", "EX", 100);
  Run("SADD", "set", "a");
  TakeEvents();
  Run("SUNIONSTORE", "result", "set");
  EXPECT_THAT(Run("TTL", "result"), IsInteger(-1));
  Run("SINTERSTORE", "result", "set", "missing");
  EXPECT_THAT(TakeEvents(), ElementsAre("sunionstore result", "del result"));
}

TEST_F(SetCommands, MoveChecksTheDestinationFirst) {
  Run("SADD", "from", "a");
  Run("SET", "text", "x");
  TakeEvents();
  EXPECT_THAT(Run("SMOVE", "from", "text", "a"), IsError("WRONGTYPE"));
  EXPECT_THAT(Run("SMOVE", "from", "from", "a"), IsInteger(1));
  EXPECT_THAT(Run("SMOVE", "from", "to", "b"), IsInteger(0));
  EXPECT_THAT(Run("SMOVE", "from", "to", "a"), IsInteger(1));
  EXPECT_THAT(TakeEvents(), ElementsAre("srem from", "del from", "sadd to"));
}

}  // namespace
}  // namespace ketch
