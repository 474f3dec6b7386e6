#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class ListCommands : public CommandTest {
 protected:
  Reply Contents(const std::string& key = "list") { return Run("LRANGE", key, 0, -1); }
};

// The same behaviour is due from one listpack and from a chain of them.
class ListEncodings : public ListCommands, public testing::WithParamInterface<int> {
 protected:
  ListEncodings() {
    Run("CONFIG", "SET", "list-max-listpack-size", GetParam());
    Run("RPUSH", "list", "a", "b", "7", "a", "c", "a");
  }
};

INSTANTIATE_TEST_SUITE_P(, ListEncodings, testing::Values(-2, 2));

TEST_P(ListEncodings, PushesAtBothEnds) {
  EXPECT_THAT(Run("OBJECT", "ENCODING", "list"), IsBulk(GetParam() < 0 ? "listpack" : "quicklist"));
  EXPECT_THAT(Run("LPUSH", "list", "x", ""), IsInteger(8));
  EXPECT_THAT(Run("RPUSHX", "list", "z"), IsInteger(9));
  EXPECT_THAT(Contents(), IsTexts({"", "x", "a", "b", "7", "a", "c", "a", "z"}));
  EXPECT_THAT(Run("LPUSHX", "missing", "x"), IsInteger(0));
  EXPECT_THAT(Run("LLEN", "missing"), IsInteger(0));
}

TEST_P(ListEncodings, RangesAreClamped) {
  EXPECT_THAT(Run("LRANGE", "list", -2, INT64_MAX), IsTexts({"c", "a"}));
  EXPECT_THAT(Run("LRANGE", "list", INT64_MIN, 1), IsTexts({"a", "b"}));
  EXPECT_THAT(Run("LRANGE", "list", 0, -7), IsRaw("*0\r\n"));
  EXPECT_THAT(Run("LRANGE", "list", 6, 9), IsRaw("*0\r\n"));
  EXPECT_THAT(Run("LRANGE", "list", 3, 2), IsRaw("*0\r\n"));
}

TEST_P(ListEncodings, IndexesAreNotClamped) {
  EXPECT_THAT(Run("LINDEX", "list", -4), IsBulk("7"));
  EXPECT_THAT(Run("LINDEX", "list", 6), IsNil());
  EXPECT_THAT(Run("LINDEX", "list", INT64_MIN), IsNil());
  EXPECT_THAT(Run("LSET", "list", -7, "x"), IsError("ERR index out of range"));
  EXPECT_THAT(Run("LSET", "missing", 0, "x"), IsError("ERR no such key"));
  EXPECT_THAT(Run("LSET", "list", -6, "x"), IsOk());
  EXPECT_THAT(Run("LINDEX", "list", 0), IsBulk("x"));
}

TEST_P(ListEncodings, TrimPastTheEndDeletesTheKey) {
  Run("LTRIM", "list", 1, -2);
  EXPECT_THAT(Contents(), IsTexts({"b", "7", "a", "c"}));
  TakeEvents();
  Run("LTRIM", "list", 4, -1);
  EXPECT_THAT(Run("EXISTS", "list"), IsInteger(0));
  EXPECT_THAT(TakeEvents(), ElementsAre("ltrim list", "del list"));
}

TEST_P(ListEncodings, InsertsBesideTheFirstPivot) {
  EXPECT_THAT(Run("LINSERT", "list", "AFTER", "a", "x"), IsInteger(7));
  EXPECT_THAT(Run("LINSERT", "list", "before", "7", "y"), IsInteger(8));
  EXPECT_THAT(Run("LINSERT", "list", "BEFORE", "07", "z"), IsInteger(-1));
  EXPECT_THAT(Run("LINSERT", "list", "NEAR", "a", "z"), IsError("ERR syntax error"));
  EXPECT_THAT(Contents(), IsTexts({"a", "x", "b", "y", "7", "a", "c", "a"}));
}

TEST_P(ListEncodings, RemovesFromTheEndThatTheSignNames) {
  EXPECT_THAT(Run("LREM", "list", -1, "a"), IsInteger(1));
  EXPECT_THAT(Run("LREM", "list", 1, "a"), IsInteger(1));
  EXPECT_THAT(Contents(), IsTexts({"b", "7", "a", "c"}));
  EXPECT_THAT(Run("LREM", "list", 0, "7"), IsInteger(1));
  EXPECT_THAT(Run("LREM", "list", INT64_MIN, "a"), IsError("ERR value is out of range"));
}

TEST_P(ListEncodings, FindsPositions) {
  EXPECT_THAT(Run("LPOS", "list", "a", "RANK", 2), IsInteger(3));
  EXPECT_THAT(Run("LPOS", "list", "a", "RANK", -1, "COUNT", 0), IsTexts({"5", "3", "0"}));
  EXPECT_THAT(Run("LPOS", "list", "a", "COUNT", 9, "MAXLEN", 4), IsTexts({"0", "3"}));
  EXPECT_THAT(Run("LPOS", "list", "a", "RANK", 4), IsNil());
  EXPECT_THAT(Run("LPOS", "missing", "a", "COUNT", 1), IsRaw("*0\r\n"));
  EXPECT_THAT(Run("LPOS", "list", "a", "RANK", 0), IsError("ERR RANK can't be zero"));
}

TEST_P(ListEncodings, PopHasOneShapeWithACountAndAnotherWithout) {
  EXPECT_THAT(Run("LPOP", "list"), IsBulk("a"));
  EXPECT_THAT(Run("RPOP", "list", 0), IsRaw("*0\r\n"));
  EXPECT_THAT(Run("RPOP", "list", -1), IsError("ERR value is out of range, must be positive"));
  EXPECT_THAT(Run("RPOP", "list", INT64_MAX), IsTexts({"a", "c", "a", "7", "b"}));
  EXPECT_THAT(Run("LPOP", "list"), IsRaw("$-1\r\n"));
  EXPECT_THAT(Run("LPOP", "list", 1), IsRaw("*-1\r\n"));
}

TEST_F(ListCommands, MoveAnnouncesThePushBeforeThePop) {
  Run("RPUSH", "from", "a");
  TakeEvents();
  EXPECT_THAT(Run("LMOVE", "from", "to", "LEFT", "RIGHT"), IsBulk("a"));
  EXPECT_THAT(TakeEvents(), ElementsAre("rpush to", "lpop from", "del from"));
}

TEST_F(ListCommands, RotatingASingleElementKeepsTheKeyAndItsDeadline) {
  Run("RPUSH", "list", "a");
  Run("EXPIRE", "list", 100);
  EXPECT_THAT(Run("RPOPLPUSH", "list", "list"), IsBulk("a"));
  EXPECT_THAT(Run("TTL", "list"), IsInteger(100));
}

TEST_F(ListCommands, MoveToAnotherTypeChangesNothing) {
  Run("RPUSH", "list", "a");
  Run("SET", "text", "x");
  TakeFeed();
  EXPECT_THAT(Run("RPOPLPUSH", "list", "text"), IsError("WRONGTYPE"));
  EXPECT_THAT(Contents(), IsTexts({"a"}));
  EXPECT_THAT(TakeFeed(), IsEmpty());
}

TEST_F(ListCommands, MultiPopTakesFromTheFirstListThatExists) {
  Run("RPUSH", "second", "a", "b", "c");
  TakeFeed();
  EXPECT_THAT(Run("LMPOP", 2, "first", "second", "RIGHT", "COUNT", 2),
              IsArray({IsBulk("second"), IsTexts({"c", "b"})}));
  EXPECT_THAT(TakeFeed(), ElementsAre("RPOP second 2"));
  EXPECT_THAT(Run("LMPOP", 1, "first", "LEFT"), IsRaw("*-1\r\n"));
  EXPECT_THAT(Run("LMPOP", 0, "first", "LEFT"), IsError("ERR numkeys should be greater than 0"));
  EXPECT_THAT(Run("LMPOP", INT64_MAX, "first", "LEFT"), IsError("ERR syntax error"));
}

TEST_F(ListCommands, WaitersAreServedInOrderAndFeedPlainPops) {
  TestClient first(server_);
  TestClient second(server_);
  EXPECT_THAT(first.Run("BRPOP", "other", "list", 0), IsSilence());
  EXPECT_THAT(second.Run("BLMPOP", 0, 1, "list", "LEFT", "COUNT", 2), IsSilence());
  EXPECT_THAT(Run("RPUSH", "list", "a", "b"), IsInteger(2));
  EXPECT_THAT(first.Read(), IsTexts({"list", "b"}));
  EXPECT_THAT(second.Read(), IsArray({IsBulk("list"), IsTexts({"a"})}));
  EXPECT_THAT(TakeFeed(), ElementsAre("RPUSH list a b", "RPOP list", "LPOP list 2"));
}

TEST_F(ListCommands, AServedMoveWakesTheWaitersOnItsDestination) {
  TestClient mover(server_);
  TestClient popper(server_);
  popper.Run("BLPOP", "to", 0);
  mover.Run("BLMOVE", "from", "to", "LEFT", "LEFT", 0);
  Run("LPUSH", "from", "job");
  EXPECT_THAT(mover.Read(), IsBulk("job"));
  EXPECT_THAT(popper.Read(), IsTexts({"to", "job"}));
}

TEST_F(ListCommands, AWaiterIgnoresAValueOfAnotherTypeAndTimesOutWithANullArray) {
  TestClient waiter(server_);
  waiter.Run("BRPOPLPUSH", "key", "to", "0.5");
  Run("SADD", "key", "a");
  EXPECT_THAT(waiter.Read(), IsSilence());
  Advance(Seconds(1));
  EXPECT_THAT(waiter.Read(), IsRaw("*-1\r\n"));
}

TEST_F(ListCommands, NothingBlocksInATransaction) {
  Run("MULTI");
  Run("BLPOP", "list", 0);
  Run("BLMOVE", "list", "to", "LEFT", "LEFT", 0);
  EXPECT_THAT(Run("EXEC"), IsRaw("*2\r\n*-1\r\n$-1\r\n"));
}

}  // namespace
}  // namespace ketch
