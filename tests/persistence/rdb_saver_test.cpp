#include <cerrno>

#include "ketch/base/text.h"
#include "ketch/persistence/persistence.h"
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

TEST_F(RdbSaverTest, CancelledSaveLeavesTheFileAndIsNoFailure) {
  EXPECT_THAT(client_.Run("BGSAVE", "CANCEL"), IsError("ERR Background saving is currently not in progress"));
  client_.Send("SET later 1\r\nBGSAVE\r\nBGSAVE CANCEL\r\n");
  server_.Settle();
  client_.Read();
  client_.Read();
  EXPECT_EQ(client_.Read().text, "Background saving cancelled");
  EXPECT_THAT(client_.Run("INFO", "persistence").text, testing::HasSubstr("rdb_last_bgsave_status:ok"));
  EXPECT_THAT(disk_.Files(), ElementsAre(testing::Key("dump.rdb")));
  EXPECT_THAT(Restart(disk_.AfterKill()), ElementsAre(testing::Key("0/secret")));
}

TEST_F(RdbSaverTest, ScheduledSaveCanBeCancelled) {
  client_.Send("MULTI\r\nBGSAVE\r\nBGSAVE CANCEL\r\n");
  for (int queued = 0; queued < 3; ++queued) {
    server_.Settle();
    client_.Read();
  }
  EXPECT_THAT(client_.Run("EXEC").raw, testing::HasSubstr("Scheduled background saving cancelled"));
}

TEST_F(RdbSaverTest, SecondServerAndUnwritableFolderAreNoReasonNotToStart) {
  EXPECT_EQ(Restart(disk_), server_.Contents());
  FakeFileSystem read_only = disk_.AfterKill();
  read_only.FailEvery(FakeFileSystem::Operation::kCreate, EROFS);
  EXPECT_EQ(Restart(read_only), server_.Contents());
}

TEST_F(RdbSaverTest, FlushAllEndsASaveOfTheOldData) {
  client_.Send("BGSAVE\r\nFLUSHALL ASYNC\r\n");
  server_.Settle();
  client_.Read();
  EXPECT_THAT(client_.Read(), IsOk());
  EXPECT_THAT(Restart(disk_.AfterPowerCut()), IsEmpty());
}

TEST_F(RdbSaverTest, FlushAllDoesNotRelyOnAnAofThatHasNoBase) {
  server_.Hold("ketch-snapshot");
  client_.Run("CONFIG", "SET", "appendonly", "yes");
  ASSERT_TRUE(server_.engine().persistence().aof().rewriting());
  EXPECT_THAT(client_.Run("FLUSHALL"), IsSilence());
  server_.Hold("ketch-snapshot", false);
  for (int tick = 0; tick < 3; ++tick) {
    clock_.Advance(Milliseconds(100));
    server_.Settle();
  }
  EXPECT_THAT(client_.Read(), IsOk());
  EXPECT_THAT(Restart(disk_.AfterPowerCut()), IsEmpty());
  EXPECT_EQ(client_.Run("WAITAOF", 1, 0, 0).raw, "*2\r\n:1\r\n:0\r\n");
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

TEST_F(RdbSaverTest, SavePointsCountElements) {
  const std::pair<const char*, uint64_t> expectations[] = {{"SET a 1 EX 100", 1},
                                                           {"MSET b 1 c 2", 2},
                                                           {"RENAME a d", 1},
                                                           {"DEL b c missing", 2},
                                                           {"RPUSH l a b c d e f", 6},
                                                           {"LTRIM l 1 -2", 2},
                                                           {"LMOVE l m LEFT LEFT", 1},
                                                           {"SORT l ALPHA STORE m", 3},
                                                           {"LPOP l 9", 3},
                                                           {"SADD s a b c d a", 4},
                                                           {"SUNIONSTORE t s", 1},
                                                           {"SREM s a b z", 2},
                                                           {"SPOP s 9", 2},
                                                           {"HSET h a 1 b 2 c 3", 3},
                                                           {"HSETEX h EX 9 FIELDS 2 a 1 d 2", 2},
                                                           {"HDEL h a b z", 2},
                                                           {"ZADD z 1 a 2 b 3 c 4 d", 4},
                                                           {"ZPOPMIN z 2", 2},
                                                           {"ZREMRANGEBYRANK z 0 -1", 2},
                                                           {"GEOADD g 1 1 a 2 2 b", 2},
                                                           {"BITFIELD bits SET u8 0 1 SET u8 8 2", 2},
                                                           {"XADD x 1 f v", 1},
                                                           {"XADD x 2 f v", 1},
                                                           {"XDEL x 1 2", 2},
                                                           {"SADD t a", 0}};
  const Keyspace& keyspace = server_.engine().keyspace();
  for (const auto& [command, changes] : expectations) {
    const uint64_t before = keyspace.change_count();
    client_.RunWords(SplitWords(command).value());
    EXPECT_EQ(keyspace.change_count() - before, changes) << command;
  }

  client_.Run("SAVE");
  client_.Run("CONFIG", "SET", "save", "1 3");
  client_.Run("RPUSH", "last", "a", "b", "c");
  clock_.Advance(Seconds(2));
  server_.Settle();
  EXPECT_EQ(Restart(disk_.AfterKill()).count("0/last"), 1);
}

}  // namespace
}  // namespace ketch
