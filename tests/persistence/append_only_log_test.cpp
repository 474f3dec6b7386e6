#include <cerrno>

#include <gmock/gmock.h>

#include "persistence/restart.h"

namespace ketch {
namespace {

using testing::HasSubstr;

class AppendOnlyLogTest : public RestartTest {
 protected:
  void Pass(Milliseconds time) {
    clock_.Advance(time);
    server_.Settle();
  }
  std::string Info() { return other_.Run("INFO", "persistence").text; }
  void ExpectRestartGivesTheSameData() { EXPECT_EQ(Restart(disk_.AfterKill(), WithAof()), server_.Contents()); }

  TestServer server_{clock_, disk_, WithAof()};
  TestClient client_{server_};
  TestClient other_{server_};
};

TEST_F(AppendOnlyLogTest, SlowDiskDelaysOnlyThoseWhoWrite) {
  client_.Run("SET", "a", 1);
  server_.Hold("ketch-aof");
  server_.Hold("ketch-sync");
  EXPECT_THAT(client_.Run("SET", "b", 2), IsSilence());
  Pass(Seconds(1));
  EXPECT_THAT(other_.Run("GET", "a"), IsBulk("1"));
  server_.Hold("ketch-aof", false);
  Pass(Seconds(1));
  EXPECT_THAT(client_.Read(), IsOk());
}

TEST_F(AppendOnlyLogTest, FullDiskHoldsTheWriterAndRefusesNewWrites) {
  disk_.free_space = 10;
  EXPECT_THAT(client_.Run("SET", "a", 1), IsSilence());
  EXPECT_THAT(other_.Run("SET", "b", 2), IsError("MISCONF Errors writing to the AOF file"));
  EXPECT_THAT(other_.Run("EXISTS", "b"), IsInteger(0));
  disk_.free_space = SIZE_MAX;
  Pass(Seconds(1));
  EXPECT_THAT(client_.Read(), IsOk());
  EXPECT_THAT(other_.Run("SET", "b", 2), IsOk());
  ExpectRestartGivesTheSameData();
}

TEST_F(AppendOnlyLogTest, RewriteAskedForInATransactionWaitsForItsEnd) {
  client_.Send("SELECT 1\r\nMULTI\r\nINCR a\r\nBGREWRITEAOF\r\nINCR a\r\nEXEC\r\n");
  EXPECT_THAT(Info(), HasSubstr("aof_rewrite_scheduled:1"));
  Pass(Seconds(1));
  client_.Run("INCR", "a");
  EXPECT_THAT(Info(), HasSubstr("aof_rewrites:1"));
  ExpectRestartGivesTheSameData();
}

TEST_F(AppendOnlyLogTest, RewriteAndSaveTakeTurns) {
  server_.Hold("ketch-snapshot");
  client_.Run("BGREWRITEAOF");
  EXPECT_THAT(client_.Run("BGREWRITEAOF"), IsError("ERR Background append only file rewriting already in progress"));
  EXPECT_THAT(client_.Run("BGSAVE"), IsError("ERR Another child process is active"));
  EXPECT_THAT(client_.Run("BGSAVE", "SCHEDULE"), IsStatus("Background saving scheduled"));
  server_.Hold("ketch-snapshot", false);
  server_.Settle();
  Pass(Seconds(1));
  EXPECT_TRUE(disk_.Exists("dump.rdb"));
}

TEST_F(AppendOnlyLogTest, SwitchingOffDuringARewriteKeepsTheOldLog) {
  server_.Hold("ketch-snapshot");
  client_.Run("BGREWRITEAOF");
  client_.Run("SET", "a", 1);
  client_.Run("CONFIG", "SET", "appendonly", "no");
  server_.Hold("ketch-snapshot", false);
  EXPECT_THAT(Info(), HasSubstr("aof_last_bgrewrite_status:ok"));
  ExpectRestartGivesTheSameData();
}

TEST_F(AppendOnlyLogTest, SwitchingOnIsTriedAgainUntilItsBaseIsWritten) {
  client_.Run("SET", "old", 1);
  client_.Run("CONFIG", "SET", "appendonly", "no");
  const Contents old = server_.Contents();
  client_.Run("DEL", "old");
  disk_.FailEvery(FakeFileSystem::Operation::kRename, EIO);
  client_.Run("CONFIG", "SET", "appendonly", "yes");
  client_.Run("INCR", "new");
  EXPECT_THAT(Info(), HasSubstr("aof_last_bgrewrite_status:err"));
  EXPECT_EQ(Restart(disk_.AfterKill(), WithAof()), old);
  EXPECT_THAT(other_.Run("SHUTDOWN"), IsError("ERR Errors trying to SHUTDOWN"));

  disk_.fault = nullptr;
  Pass(Seconds(10));
  client_.Run("INCR", "new");
  ExpectRestartGivesTheSameData();
  EXPECT_EQ(disk_.Files().size(), 3) << "The manifest, the base and one increment";
}

}  // namespace
}  // namespace ketch
