#include <cerrno>

#include "ketch/server/engine.h"
#include "persistence/restart.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class RdbSaverTest : public RestartTest {
 protected:
  RdbSaverTest() {
    client_.Run("SET", "secret", 1);
    client_.Run("SAVE");
  }

  TestServer server_{clock_, disk_};
  TestClient client_{server_};
  TestClient other_{server_};
};

TEST_F(RdbSaverTest, FlushAllIsAcknowledgedOnceTheFileIsEmpty) {
  server_.Hold("ketch-snapshot");
  EXPECT_THAT(client_.Run("FLUSHALL"), IsSilence());
  EXPECT_THAT(other_.Run("DBSIZE"), IsInteger(0));
  EXPECT_THAT(other_.Run("DEL", "secret"), IsSilence());
  server_.Hold("ketch-snapshot", false);
  server_.Settle();
  EXPECT_THAT(client_.Read(), IsOk());
  EXPECT_THAT(other_.Read(), IsInteger(0));
  EXPECT_THAT(Restart(disk_.AfterPowerCut()), IsEmpty());
}

TEST_F(RdbSaverTest, FlushAllEndsASaveOfTheOldData) {
  client_.Send("BGSAVE\r\nFLUSHALL ASYNC\r\n");
  server_.Settle();
  client_.Read();
  EXPECT_THAT(client_.Read(), IsOk());
  EXPECT_THAT(Restart(disk_.AfterPowerCut()), IsEmpty());
}

TEST_F(RdbSaverTest, FlushAllInATransactionSavesAllOfIt) {
  client_.Send("MULTI\r\nFLUSHALL\r\nSET after 1\r\nEXEC\r\n");
  server_.Settle();
  EXPECT_THAT(Restart(disk_.AfterPowerCut()), ElementsAre(testing::Key("0/after")));
}

TEST_F(RdbSaverTest, FlushAllWithoutSavePointsLeavesTheFile) {
  client_.Run("CONFIG", "SET", "save", "");
  EXPECT_THAT(client_.Run("FLUSHALL"), IsOk());
  EXPECT_THAT(Restart(disk_.AfterKill()), ElementsAre(testing::Key("0/secret")));
}

TEST_F(RdbSaverTest, FlushAllThatCannotBeSavedStopsWritesUntilItIs) {
  disk_.FailEvery(FakeFileSystem::Operation::kRename, EIO);
  EXPECT_THAT(client_.Run("FLUSHALL"), IsOk());
  EXPECT_THAT(client_.Run("SET", "a", 1), IsError("MISCONF"));
  disk_.fault = nullptr;
  clock_.Advance(Seconds(2));
  server_.Settle();
  EXPECT_THAT(Restart(disk_.AfterKill()), IsEmpty());
}

TEST_F(RdbSaverTest, ServerGoesOnAsBeforeWhenShutdownOrSaveFails) {
  disk_.FailEvery(FakeFileSystem::Operation::kRename, EIO);
  for (const char* command : {"SHUTDOWN", "SAVE"}) {
    EXPECT_THAT(client_.Run(command), IsError("ERR"));
    EXPECT_THAT(client_.Run("PING"), IsStatus("PONG"));
    EXPECT_THAT(client_.Run("SET", "a", 1), IsOk());
  }
  EXPECT_FALSE(server_.engine().stopped());
}

}  // namespace
}  // namespace ketch
