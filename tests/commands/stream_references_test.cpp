#include <string>
#include <vector>

#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

// The stream "jobs" has the entries 1 to 5. The consumer "ann" of the group "g" has been given the first three.
class StreamReferences : public CommandTest {
 protected:
  StreamReferences() {
    for (int id = 1; id <= 5; ++id) Run("XADD", "jobs", id, "f", "v");
    Run("XGROUP", "CREATE", "jobs", "g", 0);
    Run("XREADGROUP", "GROUP", "g", "ann", "COUNT", 3, "STREAMS", "jobs", ">");
    TakeFeed();
  }

  static std::vector<std::string> IdsIn(const Reply& entries) {
    std::vector<std::string> ids;
    ids.reserve(entries.elements.size());
    for (const Reply& entry : entries.elements) ids.push_back(entry.elements.at(0).text);
    return ids;
  }
  static std::vector<std::string> IdsRead(const Reply& read) { return IdsIn(read.elements.at(0).elements.at(1)); }

  std::vector<std::string> Entries() { return IdsIn(Run("XRANGE", "jobs", "-", "+")); }
  std::vector<std::string> Pending() { return IdsIn(Run("XPENDING", "jobs", "g", "-", "+", 10)); }

  static Reply AwaitClaim(TestClient& client, int min_idle, int timeout = 0) {
    return client.Run("XREADGROUP", "GROUP", "g", "bob", "COUNT", 1, "BLOCK", timeout, "CLAIM", min_idle, "STREAMS",
                      "jobs", ">");
  }
  void SkipUnread() { Run("XGROUP", "SETID", "jobs", "g", "$"); }

  TestClient waiter_{server_};
};

TEST_F(StreamReferences, PolicyDecidesWhatADeletionLeavesPending) {
  EXPECT_THAT(Run("XDELEX", "jobs", "IDS", 2, 1, 9), IsTexts({"1", "-1"}));
  EXPECT_THAT(Run("XDELEX", "jobs", "ACKED", "IDS", 2, 2, 4), IsTexts({"2", "2"}));
  EXPECT_THAT(Run("XDELEX", "jobs", "DELREF", "IDS", 1, 2), IsTexts({"1"}));
  EXPECT_THAT(Entries(), ElementsAre("3-0", "4-0", "5-0"));
  EXPECT_THAT(Pending(), ElementsAre("1-0", "3-0"));
  EXPECT_THAT(TakeFeed(), ElementsAre("XDEL jobs 1-0", "MULTI", "XACK jobs g 2-0", "XDEL jobs 2-0", "EXEC"));
}

TEST_F(StreamReferences, DeletingOnlyAReferenceReachesTheFeed) {
  Run("XDEL", "jobs", 1);
  EXPECT_THAT(Run("XDELEX", "jobs", "DELREF", "IDS", 1, 1), IsTexts({"-1"}));
  EXPECT_THAT(TakeFeed(), ElementsAre("XDEL jobs 1", "XACK jobs g 1-0"));
}

TEST_F(StreamReferences, LastGroupToAcknowledgeDeletes) {
  Run("XGROUP", "CREATE", "jobs", "h", 0);
  EXPECT_THAT(Run("XACKDEL", "jobs", "g", "ACKED", "IDS", 2, 1, 4), IsTexts({"2", "-1"}));
  Run("XREADGROUP", "GROUP", "h", "cy", "STREAMS", "jobs", ">");
  EXPECT_THAT(Run("XACKDEL", "jobs", "h", "ACKED", "IDS", 2, 1, 2), IsTexts({"1", "2"}));
  EXPECT_THAT(Run("XLEN", "jobs"), IsInteger(4));
}

TEST_F(StreamReferences, BadIdChangesNothing) {
  EXPECT_THAT(Run("XACKDEL", "jobs", "g", "IDS", 2, 1, "x"), IsError("ERR Invalid stream ID"));
  EXPECT_THAT(Run("XNACK", "jobs", "g", "FAIL", "IDS", 2, 1, "x"), IsError("ERR Invalid stream ID"));
  EXPECT_THAT(TakeFeed(), IsEmpty());
}

TEST_F(StreamReferences, TrimmingPassesOverWhatIsStillNeeded) {
  Run("XACK", "jobs", "g", 2, 3);
  TakeFeed();
  EXPECT_THAT(Run("XTRIM", "jobs", "MAXLEN", 0, "ACKED"), IsInteger(2));
  EXPECT_THAT(Entries(), ElementsAre("1-0", "4-0", "5-0"));
  EXPECT_THAT(TakeFeed(), ElementsAre("MULTI", "XDEL jobs 2-0 3-0", "XSETID jobs 5-0 MAXDELETEDID 0-0", "EXEC"));
}

TEST_F(StreamReferences, TrimmingCanTakeTheReferencesAlong) {
  Run("XADD", "jobs", "DELREF", "MINID", 3, 6, "f", "v");
  EXPECT_THAT(Pending(), ElementsAre("3-0"));
  EXPECT_THAT(TakeFeed(),
              ElementsAre("MULTI", "XADD jobs 6-0 f v", "XACK jobs g 1-0 2-0", "XTRIM jobs MAXLEN 4", "EXEC"));
}

TEST_F(StreamReferences, ModeOfReleaseSetsTheDeliveryCount) {
  Run("XNACK", "jobs", "g", "SILENT", "IDS", 1, 1);
  Run("XNACK", "jobs", "g", "FATAL", "IDS", 1, 2);
  EXPECT_THAT(Run("XNACK", "jobs", "g", "FAIL", "IDS", 3, 3, 4, 9, "FORCE"), IsInteger(2));
  EXPECT_THAT(Run("XPENDING", "jobs", "g", "-", "+", 10),
              IsArray({IsTexts({"1-0", "", "-1", "0"}), IsTexts({"2-0", "", "-1", "9223372036854775807"}),
                       IsTexts({"3-0", "", "-1", "1"}), IsTexts({"4-0", "", "-1", "0"})}));
  EXPECT_THAT(Run("XGROUP", "DELCONSUMER", "jobs", "g", "ann"), IsInteger(0));
}

TEST_F(StreamReferences, ClaimGivesReleasedThenIdleThenNewEntriesAlsoFromACopyOrADump) {
  Advance(Milliseconds(50));
  Run("XNACK", "jobs", "g", "FAIL", "IDS", 2, 3, 2);
  Run("COPY", "jobs", "copy");
  Run("RESTORE", "restored", 0, Run("DUMP", "jobs").text);
  for (const char* key : {"jobs", "copy", "restored"}) {
    const Reply read = Run("XREADGROUP", "GROUP", "g", "bob", "COUNT", 4, "CLAIM", 50, "STREAMS", key, ">");
    EXPECT_THAT(IdsRead(read), ElementsAre("3-0", "2-0", "1-0", "4-0")) << key;
    EXPECT_THAT(read.elements.at(0).elements.at(1).elements.at(2),
                IsArray({IsBulk("1-0"), IsTexts({"f", "v"}), IsInteger(50), IsInteger(1)}));
  }
}

TEST_F(StreamReferences, BlockedClaimWakesWhenAnEntryHasBeenIdleLongEnough) {
  SkipUnread();
  EXPECT_THAT(AwaitClaim(waiter_, 100), IsSilence());
  Advance(Milliseconds(99));
  EXPECT_THAT(waiter_.Read(), IsSilence());
  Advance(Milliseconds(1));
  EXPECT_THAT(IdsRead(waiter_.Read()), ElementsAre("1-0"));
}

TEST_F(StreamReferences, BlockedClaimWakesAtARelease) {
  SkipUnread();
  AwaitClaim(waiter_, 100'000);
  Run("XNACK", "jobs", "g", "FAIL", "IDS", 1, 2);
  EXPECT_THAT(IdsRead(waiter_.Read()), ElementsAre("2-0"));
}

TEST_F(StreamReferences, BlockedClaimIsNotForgottenWhenTheOneBeforeItLeaves) {
  SkipUnread();
  Run("XACK", "jobs", "g", 1, 2, 3);
  TestClient impatient(server_);
  AwaitClaim(impatient, 100, 50);
  AwaitClaim(waiter_, 100);
  Run("XCLAIM", "jobs", "g", "ann", 0, 5, "FORCE");
  Advance(Milliseconds(50));
  EXPECT_THAT(impatient.Read(), IsNil());
  Advance(Milliseconds(50));
  EXPECT_THAT(IdsRead(waiter_.Read()), ElementsAre("5-0"));
}

TEST_F(StreamReferences, BlockedClaimWaitsForTheEndOfAPause) {
  SkipUnread();
  AwaitClaim(waiter_, 100);
  Run("CLIENT", "PAUSE", 500, "WRITE");
  Advance(Milliseconds(200));
  EXPECT_THAT(waiter_.Read(), IsSilence());
  Run("CLIENT", "UNPAUSE");
  EXPECT_THAT(IdsRead(waiter_.Read()), ElementsAre("1-0"));
}

TEST_F(StreamReferences, CountOfEntriesReadReplaysEvenPastThatOfEntriesAdded) {
  Run("XGROUP", "SETID", "jobs", "g", 3, "ENTRIESREAD", 100);
  Run("XREADGROUP", "GROUP", "g", "ann", "NOACK", "STREAMS", "jobs", ">");
  EXPECT_THAT(TakeFeed(), testing::Contains("XGROUP SETID jobs g 5-0 ENTRIESREAD 7"));
}

}  // namespace
}  // namespace ketch
