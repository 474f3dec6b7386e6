#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;

class Transactions : public CommandTest {
 protected:
  // Whether an empty transaction goes through.
  bool Commits() {
    Run("MULTI");
    return Run("EXEC").kind == '*';
  }

  TestClient other_{server_};
};

TEST_F(Transactions, CommandsWaitForExecAndFeedAsOneUnit) {
  Run("MULTI");
  EXPECT_THAT(Run("SET", "a", "x"), IsStatus("QUEUED"));
  Run("INCR", "a");
  Run("SELECT", 1);
  Run("INCR", "b");
  EXPECT_THAT(other_.Run("EXISTS", "a"), IsInteger(0));
  EXPECT_THAT(Run("EXEC"), IsArray({IsOk(), IsError("ERR value is not an integer"), IsOk(), IsInteger(1)}));
  EXPECT_THAT(TakeFeed(), ElementsAre("MULTI", "SET a x", "SELECT 1", "INCR b", "EXEC"));
}

TEST_F(Transactions, RefusedCommandDoomsTheTransaction) {
  for (const auto& bad : std::vector<std::vector<std::string>>{{"NOPE"}, {"GET"}, {"SHUTDOWN"}}) {
    Run("MULTI");
    Run("SET", "a", 1);
    EXPECT_THAT(client_.RunWords(bad), IsError("ERR"));
    EXPECT_THAT(Run("EXEC"), IsError("EXECABORT Transaction discarded because of previous errors."));
  }
  EXPECT_THAT(Run("DBSIZE"), IsInteger(0));
}

TEST_F(Transactions, MisplacedControlCommandsGetErrors) {
  EXPECT_THAT(Run("EXEC"), IsError("ERR EXEC without MULTI"));
  EXPECT_THAT(Run("DISCARD"), IsError("ERR DISCARD without MULTI"));
  Run("MULTI");
  EXPECT_THAT(Run("MULTI"), IsError("ERR MULTI calls can not be nested"));
  EXPECT_THAT(Run("WATCH", "a"), IsError("ERR WATCH inside MULTI is not allowed"));
  EXPECT_THAT(Run("EXEC"), IsArray({}));
}

TEST_F(Transactions, WatchTripsOnAChangeAndOnlyOnce) {
  Run("WATCH", "a", "a");
  other_.Run("SET", "a", 1);
  Run("MULTI");
  EXPECT_THAT(Run("EXEC"), IsRaw("*-1\r\n"));
  EXPECT_TRUE(Commits());
}

TEST_F(Transactions, WatchIgnoresWhatChangesNothingOrAnotherDatabase) {
  Run("SET", "a", 1);
  Run("WATCH", "a", "missing");
  other_.Run("SETNX", "a", 2);
  other_.Run("DEL", "missing");
  other_.Run("SELECT", 1);
  other_.Run("SET", "a", 3);
  other_.Run("FLUSHDB");
  EXPECT_TRUE(Commits());
}

TEST_F(Transactions, FlushAndSwapTripAWatchOnAKeyThatTheyAffect) {
  Run("SET", "a", 1);
  for (const auto& command :
       std::vector<std::vector<std::string>>{{"SWAPDB", "0", "1"}, {"SWAPDB", "0", "1"}, {"FLUSHALL"}}) {
    Run("WATCH", "a");
    other_.RunWords(command);
    EXPECT_FALSE(Commits()) << command[0];
  }
  Run("WATCH", "a");
  other_.Run("FLUSHALL");
  EXPECT_TRUE(Commits());
}

TEST_F(Transactions, ExpiryTripsAWatchEvenBeforeTheKeyIsRemoved) {
  Run("SET", "a", 1, "PX", 5);
  Run("WATCH", "a");
  Run("MULTI");
  clock_.Advance(Milliseconds(6));
  EXPECT_THAT(Run("EXEC"), IsNil());
}

TEST_F(Transactions, KeyThatHadExpiredBeforeWatchDoesNotTripIt) {
  Run("SET", "a", 1, "PX", 5);
  clock_.Advance(Milliseconds(6));
  Run("WATCH", "a");
  EXPECT_TRUE(Commits());
}

TEST_F(Transactions, UnwatchDiscardAndResetDropWatches) {
  for (const std::string_view drop : {"UNWATCH\n", "MULTI\nDISCARD\n", "MULTI\nRESET\n"}) {
    TestClient watcher(server_);
    watcher.Run("WATCH", "a");
    EXPECT_EQ(InfoField("total_watched_keys"), "1");
    watcher.Send(drop);
    EXPECT_EQ(InfoField("total_watched_keys"), "0");
  }
}

}  // namespace
}  // namespace ketch
