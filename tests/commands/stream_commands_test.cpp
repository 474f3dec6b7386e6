#include <string>

#include "support/command_test.h"

namespace ketch {
namespace {

using testing::_;
using testing::ElementsAre;
using testing::IsEmpty;

ReplyMatcher IsEntries(const std::vector<std::string>& ids) {
  std::vector<ReplyMatcher> entries;
  entries.reserve(ids.size());
  for (const std::string& id : ids) entries.push_back(IsArray({IsBulk(id), IsTexts({"name", "value"})}));
  return IsArray(entries);
}

ReplyMatcher IsReadOfLog(const std::vector<std::string>& ids) {
  return IsArray({IsArray({IsBulk("log"), IsEntries(ids)})});
}

Reply FieldOf(const Reply& map, std::string_view name) {
  for (size_t i = 0; i < map.elements.size(); i += 2) {
    if (map.elements[i].text == name) return map.elements[i + 1];
  }
  return {};
}

class StreamCommands : public CommandTest {
 protected:
  Reply Add(const std::string& id) { return Run("XADD", "log", id, "name", "value"); }
  void AddUpTo(int last) {
    for (int id = 1; id <= last; ++id) Add(std::to_string(id));
  }
  std::string Now() const { return std::to_string(NowInMilliseconds()); }

  TestClient other_{server_};
};

TEST_F(StreamCommands, ChosenIdsRiseAndReachTheFeed) {
  EXPECT_THAT(Add("*"), IsBulk(Now() + "-0"));
  EXPECT_THAT(TakeFeed(), ElementsAre("XADD log " + Now() + "-0 name value"));
  EXPECT_THAT(Add(Now() + "-*"), IsBulk(Now() + "-1"));
  Add("99999999999999-18446744073709551615");
  EXPECT_THAT(Add("99999999999999-*"), IsError("ERR The ID specified in XADD is equal or smaller"));
  EXPECT_THAT(Add("*"), IsBulk("100000000000000-0"));
}

TEST_F(StreamCommands, RefusedAddCreatesNothing) {
  EXPECT_THAT(Add("0-0"), IsError("ERR The ID specified in XADD must be greater"));
  EXPECT_THAT(Add("1-x"), IsError("ERR Invalid stream ID"));
  EXPECT_THAT(Run("XADD", "log", "*", "a", "b", "c"), IsError("ERR wrong number"));
  EXPECT_THAT(Run("XADD", "log", "NOMKSTREAM", "*", "a", "b"), IsNil());
  EXPECT_THAT(Run("XGROUP", "CREATE", "log", "team", "x", "MKSTREAM"), IsError("ERR Invalid stream ID"));
  EXPECT_THAT(Run("EXISTS", "log"), IsInteger(0));
}

TEST_F(StreamCommands, RangesMayBeExclusiveReversedAndLimited) {
  AddUpTo(4);
  EXPECT_THAT(Run("XRANGE", "log", "(1", "3"), IsEntries({"2-0", "3-0"}));
  EXPECT_THAT(Run("XREVRANGE", "log", "(4-0", "-", "COUNT", 2), IsEntries({"3-0", "2-0"}));
  EXPECT_THAT(Run("XRANGE", "log", 3, 2), IsRaw("*0\r\n"));
  EXPECT_THAT(Run("XRANGE", "log", "-", "+", "COUNT", 0), IsRaw("*-1\r\n"));
}

TEST_F(StreamCommands, EmptiedStreamKeepsItsKeyAndItsLastId) {
  AddUpTo(2);
  EXPECT_THAT(Run("XDEL", "log", 1, "x"), IsError("ERR Invalid stream ID"));
  EXPECT_THAT(Run("XDEL", "log", 1, 2, 3), IsInteger(2));
  EXPECT_THAT(Add("2"), IsError("ERR The ID specified in XADD is equal or smaller"));
  EXPECT_THAT(FieldOf(Run("XINFO", "STREAM", "log"), "max-deleted-entry-id"), IsBulk("2-0"));
}

TEST_F(StreamCommands, ApproximateTrimReachesTheFeedAsAnExactOne) {
  Run("CONFIG", "SET", "stream-node-max-entries", 2);
  AddUpTo(6);
  TakeFeed();
  TakeEvents();
  EXPECT_THAT(Run("XTRIM", "log", "MINID", "~", 4), IsInteger(2));
  Run("XADD", "log", "MAXLEN", "~", 2, 7, "name", "value");
  EXPECT_THAT(TakeFeed(), ElementsAre("XTRIM log MAXLEN 4", "XADD log MAXLEN 3 7-0 name value"));
  EXPECT_THAT(TakeEvents(), ElementsAre("xtrim log", "xadd log", "xtrim log"));
}

TEST_F(StreamCommands, SetidCannotGoBelowAnEntry) {
  AddUpTo(2);
  EXPECT_THAT(Run("XSETID", "log", 1), IsError("ERR The ID specified in XSETID is smaller"));
  EXPECT_THAT(Run("XSETID", "log", 9, "ENTRIESADDED", 7), IsOk());
  EXPECT_THAT(Add("9-*"), IsBulk("9-1"));
  EXPECT_THAT(FieldOf(Run("XINFO", "STREAM", "log"), "entries-added"), IsInteger(8));
}

TEST_F(StreamCommands, ReadLeavesOutStreamsWithNothingNewAndIsAMapInResp3) {
  AddUpTo(2);
  EXPECT_THAT(Run("XREAD", "STREAMS", "missing", "log", 0, "+"), IsReadOfLog({"2-0"}));
  EXPECT_THAT(Run("XREAD", "STREAMS", "log", "$"), IsRaw("*-1\r\n"));
  Run("HELLO", 3);
  EXPECT_EQ(Run("XREAD", "STREAMS", "log", 0).kind, '%');
}

TEST_F(StreamCommands, BlockedReadGetsWhatCameAfterItBegan) {
  AddUpTo(1);
  EXPECT_THAT(other_.Run("XREAD", "BLOCK", 0, "STREAMS", "log", "$"), IsSilence());
  Run("XDEL", "log", 1);
  EXPECT_THAT(other_.Read(), IsSilence());
  Add("2");
  EXPECT_THAT(other_.Read(), IsReadOfLog({"2-0"}));
}

TEST_F(StreamCommands, BlockedReadTimesOutWithANullArray) {
  other_.Run("XREAD", "BLOCK", 20, "STREAMS", "log", 0);
  Advance(Milliseconds(20));
  EXPECT_THAT(other_.Read(), IsRaw("*-1\r\n"));
}

class StreamGroupCommands : public StreamCommands {
 protected:
  StreamGroupCommands() {
    AddUpTo(3);
    Run("XGROUP", "CREATE", "log", "team", 0);
    TakeFeed();
    TakeEvents();
  }

  Reply ReadAs(const std::string& consumer, const std::string& id = ">", int count = 0) {
    return Run("XREADGROUP", "GROUP", "team", consumer, "COUNT", count, "STREAMS", "log", id);
  }
  Reply Pending() { return Run("XPENDING", "log", "team", "-", "+", 10); }
};

TEST_F(StreamGroupCommands, EachEntryGoesToOneConsumerAndIsPendingUntilAcknowledged) {
  EXPECT_THAT(ReadAs("ann", ">", 2), IsReadOfLog({"1-0", "2-0"}));
  EXPECT_THAT(ReadAs("bob"), IsReadOfLog({"3-0"}));
  EXPECT_THAT(Run("XACK", "log", "team", 1, 1, 9), IsInteger(1));
  EXPECT_THAT(Run("XPENDING", "log", "team"), IsArray({IsInteger(2), IsBulk("2-0"), IsBulk("3-0"),
                                                       IsArray({IsTexts({"ann", "1"}), IsTexts({"bob", "1"})})}));
  EXPECT_THAT(Run("XGROUP", "DELCONSUMER", "log", "team", "ann"), IsInteger(1));
  Run("XACK", "log", "team", 3);
  EXPECT_THAT(Run("XPENDING", "log", "team"), IsRaw("*4\r\n:0\r\n$-1\r\n$-1\r\n*-1\r\n"));
}

TEST_F(StreamGroupCommands, ReadReachesTheFeedAsAClaim) {
  ReadAs("ann", ">", 2);
  EXPECT_THAT(TakeFeed(), ElementsAre("MULTI", "XGROUP CREATECONSUMER log team ann",
                                      "XCLAIM log team ann 0 1-0 2-0 TIME " + Now() + " RETRYCOUNT 1 FORCE JUSTID",
                                      "XGROUP SETID log team 2-0 ENTRIESREAD 2", "EXEC"));
  EXPECT_THAT(TakeEvents(), ElementsAre("xgroup-createconsumer log"));
  EXPECT_THAT(FieldOf(Run("XINFO", "GROUPS", "log").elements.at(0), "lag"), IsInteger(1));
}

TEST_F(StreamGroupCommands, HistoryCountsAsADeliveryAndShowsDeletedEntriesAsNull) {
  ReadAs("ann", ">", 2);
  Run("XDEL", "log", 1);
  Advance(Milliseconds(50));
  EXPECT_THAT(ReadAs("ann", "0").elements.at(0).elements.at(1), IsArray({IsRaw("*2\r\n$3\r\n1-0\r\n*-1\r\n"), _}));
  EXPECT_THAT(Pending(), IsArray({IsTexts({"1-0", "ann", "50", "1"}), IsTexts({"2-0", "ann", "0", "2"})}));
  EXPECT_THAT(ReadAs("bob", "0"), IsReadOfLog({}));
}

TEST_F(StreamGroupCommands, MissingGroupOnOneStreamDeliversFromNone) {
  EXPECT_THAT(Run("XREADGROUP", "GROUP", "team", "ann", "STREAMS", "log", "missing", ">", ">"), IsError("NOGROUP"));
  EXPECT_THAT(TakeFeed(), IsEmpty());
}

TEST_F(StreamGroupCommands, ClaimTakesOnlyWhatHasBeenIdleLongEnough) {
  ReadAs("ann", ">", 1);
  Advance(Milliseconds(100));
  ReadAs("ann", ">", 1);
  EXPECT_THAT(Run("XCLAIM", "log", "team", "bob", 100, 1, 2, 3), IsEntries({"1-0"}));
  EXPECT_THAT(Run("XCLAIM", "log", "team", "bob", 0, 3, 4, "FORCE", "JUSTID", "IDLE", 7), IsTexts({"3-0"}));
  EXPECT_THAT(Pending(), IsArray({IsTexts({"1-0", "bob", "0", "2"}), IsTexts({"2-0", "ann", "0", "1"}),
                                  IsTexts({"3-0", "bob", "7", "1"})}));
}

TEST_F(StreamGroupCommands, AutoclaimDropsDeletedEntriesAndGivesACursor) {
  ReadAs("ann");
  Run("XDEL", "log", 1);
  EXPECT_THAT(Run("XAUTOCLAIM", "log", "team", "bob", 0, "-", "COUNT", 2),
              IsArray({IsBulk("3-0"), IsEntries({"2-0"}), IsTexts({"1-0"})}));
  EXPECT_THAT(Run("XAUTOCLAIM", "log", "team", "bob", 0, "3-0", "JUSTID"),
              IsArray({IsBulk("0-0"), IsTexts({"3-0"}), IsTexts({})}));
}

TEST_F(StreamGroupCommands, FruitlessReadMakesAConsumerSeenButNotActive) {
  ReadAs("ann");
  Advance(Milliseconds(30));
  ReadAs("ann");
  EXPECT_THAT(Run("XINFO", "CONSUMERS", "log", "team"),
              IsArray({IsTexts({"name", "ann", "pending", "3", "idle", "0", "inactive", "30"})}));
}

TEST_F(StreamGroupCommands, BlockedConsumersAreServedInOrderOfArrival) {
  ReadAs("ann");
  TestClient later(server_);
  other_.Run("XREADGROUP", "GROUP", "team", "bob", "BLOCK", 0, "STREAMS", "log", ">");
  later.Run("XREADGROUP", "GROUP", "team", "cy", "BLOCK", 0, "STREAMS", "log", ">");
  Add("4");
  Add("5");
  EXPECT_THAT(other_.Read(), IsReadOfLog({"4-0"}));
  EXPECT_THAT(later.Read(), IsReadOfLog({"5-0"}));
}

TEST_F(StreamGroupCommands, BlockedConsumerHearsThatItsGroupOrKeyIsGone) {
  for (const bool deletes_key : {false, true}) {
    Run("XGROUP", "CREATE", "log", "late", "$");
    EXPECT_THAT(other_.Run("XREADGROUP", "GROUP", "late", "bob", "BLOCK", 0, "STREAMS", "log", ">"), IsSilence());
    deletes_key ? Run("DEL", "log") : Run("XGROUP", "DESTROY", "log", "late");
    EXPECT_THAT(other_.Read(), IsError("NOGROUP"));
  }
}

TEST_F(StreamGroupCommands, ConsumerNamedStreamsIsNotTakenForTheKeyword) {
  EXPECT_THAT(Run("COMMAND", "GETKEYS", "XREADGROUP", "COUNT", 1, "GROUP", "team", "STREAMS", "STREAMS", "log", ">"),
              IsTexts({"log"}));
}

}  // namespace
}  // namespace ketch
