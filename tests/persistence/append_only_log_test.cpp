#include <cerrno>

#include <gmock/gmock.h>

#include "ketch/aof/aof_manifest.h"
#include "ketch/server/engine.h"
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

  void RemoveFolder() {
    for (const auto& [path, contents] : disk_.Files()) disk_.Remove(path);
    disk_.Remove("appendonlydir");
  }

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
  EXPECT_THAT(client_.Run("INCR", "new"), IsError("MISCONF Errors writing to the AOF file"));
  EXPECT_THAT(Info(), HasSubstr("aof_last_bgrewrite_status:err"));
  EXPECT_THAT(Info(), HasSubstr("aof_last_write_status:err"));
  EXPECT_EQ(Restart(disk_.AfterKill(), WithAof()), old);
  EXPECT_THAT(other_.Run("SHUTDOWN"), IsError("ERR Errors trying to SHUTDOWN"));

  disk_.fault = nullptr;
  Pass(Seconds(10));
  EXPECT_THAT(client_.Run("INCR", "new"), IsInteger(1));
  ExpectRestartGivesTheSameData();
  EXPECT_EQ(disk_.Files().size(), 3) << "The manifest, the base and one increment";
}

TEST_F(AppendOnlyLogTest, WriteThatChangesNothingWaitsForTheWriteThatDid) {
  for (const char* retry : {"SADD set a", "DEL gone", "SETNX string 2", "INCR set", "RENAME gone other",
                            "MULTI\r\nDEL gone\r\nEXEC", "EVAL \"return redis.call('EXISTS', 'gone')\" 0"}) {
    client_.Run("FLUSHALL");
    client_.Run("SET", "gone", 1);
    server_.Hold("ketch-aof");
    TestClient first(server_);
    TestClient second(server_);
    first.Send("SADD set a\r\nDEL gone\r\nSET string 1\r\n");
    second.Send(retry + std::string("\r\n"));
    EXPECT_THAT(other_.Run("EVAL_RO", "return redis.call('GET', 'string')", 0), IsBulk("1"));
    EXPECT_THAT(second.Read(), IsSilence()) << retry;
    server_.Hold("ketch-aof", false);
    server_.Settle();
    EXPECT_NE(second.Read().raw, "") << retry;
  }
}

TEST_F(AppendOnlyLogTest, WokenClientThatFindsItsGroupGoneWaitsForThat) {
  client_.Run("XGROUP", "CREATE", "stream", "group", "$", "MKSTREAM");
  other_.Run("XREADGROUP", "GROUP", "group", "me", "BLOCK", 0, "STREAMS", "stream", ">");
  server_.Hold("ketch-aof");
  client_.Run("DEL", "stream");
  EXPECT_THAT(other_.Read(), IsSilence());
  server_.Hold("ketch-aof", false);
  server_.Settle();
  EXPECT_EQ(other_.Read().kind, '-');
}

TEST_F(AppendOnlyLogTest, WaitAofAfterAWriteThatChangedNothingWaitsForTheSync) {
  client_.Run("SADD", "set", "a");
  EXPECT_THAT(other_.Run("SADD", "set", "a"), IsInteger(0));
  EXPECT_THAT(other_.Run("WAITAOF", 1, 0, 0), IsSilence());
  Pass(Seconds(1));
  EXPECT_THAT(other_.Read(), IsTexts({"1", "0"}));
  EXPECT_EQ(Restart(disk_.AfterPowerCut(), WithAof()), server_.Contents());
}

TEST_F(AppendOnlyLogTest, WriteThatChangesNothingWaitsForWhatALaxerPolicyLeftUnsynced) {
  client_.Run("CONFIG", "SET", "appendfsync", "no");
  client_.Run("SADD", "set", "a");
  server_.Hold("ketch-aof");
  other_.Run("CONFIG", "SET", "appendfsync", "always");
  EXPECT_THAT(other_.Run("SADD", "set", "a"), IsSilence());
  server_.Hold("ketch-aof", false);
  Pass(Milliseconds(200));
  EXPECT_THAT(other_.Read(), IsInteger(0));
  EXPECT_EQ(Restart(disk_.AfterPowerCut(), WithAof()), server_.Contents());
}

TEST_F(AppendOnlyLogTest, WaitAofEndsWithTheFirstBase) {
  for (const char* policy : {"always", "everysec"}) {
    client_.Run("CONFIG", "SET", "appendonly", "no", "appendfsync", policy);
    server_.Hold("ketch-snapshot");
    client_.Run("CONFIG", "SET", "appendonly", "yes");
    EXPECT_THAT(client_.Run("SET", policy, 1), IsOk());
    client_.Run("WAITAOF", 1, 0, 0);
    Pass(Seconds(1));
    EXPECT_THAT(client_.Read(), IsSilence());
    server_.Hold("ketch-snapshot", false);
    server_.Settle();
    EXPECT_THAT(client_.Read(), IsTexts({"1", "0"}));
    EXPECT_EQ(Restart(disk_.AfterPowerCut(), WithAof()), server_.Contents());
  }
}

TEST_F(AppendOnlyLogTest, FolderThatWasRemovedWhileOffIsMadeAgain) {
  client_.Run("SET", "old", 1);
  client_.Run("CONFIG", "SET", "appendonly", "no");
  RemoveFolder();
  client_.Run("CONFIG", "SET", "appendonly", "yes");
  EXPECT_THAT(client_.Run("SET", "new", 1), IsOk());
  EXPECT_EQ(Restart(disk_.AfterPowerCut(), WithAof()).count("0/old"), 1);
  ExpectRestartGivesTheSameData();
}

TEST_F(AppendOnlyLogTest, WritersWaitUntilARemovedLogIsWrittenAnew) {
  client_.Run("CONFIG", "SET", "appendfsync", "always");
  client_.Run("SET", "old", 1);
  RemoveFolder();
  server_.Hold("ketch-snapshot");
  EXPECT_THAT(client_.Run("SET", "new", 1), IsSilence());
  Pass(Seconds(1));
  EXPECT_THAT(client_.Read(), IsSilence());
  server_.Hold("ketch-snapshot", false);
  server_.Settle();
  EXPECT_THAT(client_.Read(), IsOk());
  EXPECT_EQ(Restart(disk_.AfterPowerCut(), WithAof()), server_.Contents());
}

TEST_F(AppendOnlyLogTest, WriteIsNotLostToACopyThatReplacesTheIncrement) {
  client_.Run("CONFIG", "SET", "appendfsync", "always");
  client_.Run("SET", "old", 1);
  const std::string increment = "appendonlydir/appendonly.aof.1.incr.aof";
  disk_.ReplaceFile(increment, disk_.ReadFile(increment));
  client_.Send("SET new 1\r\n");
  Pass(Seconds(1));
  Pass(Seconds(1));
  EXPECT_THAT(client_.Read(), IsOk());
  EXPECT_EQ(Restart(disk_.AfterPowerCut(), WithAof()), server_.Contents());
}

TEST_F(AppendOnlyLogTest, RemovedBaseIsNoticedWithoutAWrite) {
  client_.Run("SET", "a", 1);
  disk_.Remove("appendonlydir/appendonly.aof.1.base.rdb");
  Pass(Seconds(1));
  Pass(Seconds(1));
  ExpectRestartGivesTheSameData();
}

TEST_F(AppendOnlyLogTest, ShutdownWritesARemovedLogAnew) {
  client_.Run("SET", "a", 1);
  RemoveFolder();
  client_.Run("SHUTDOWN");
  EXPECT_TRUE(server_.engine().stopped());
  EXPECT_EQ(Restart(disk_.AfterPowerCut(), WithAof()).size(), 1);
}

TEST_F(AppendOnlyLogTest, StartSyncsAnIncrementThatAFailedRewriteHasLeftOpen) {
  using Operation = FakeFileSystem::Operation;
  bool renamed = false;  // The manifest then names a new increment, which stays empty.
  disk_.fault = [&](Operation operation) {
    renamed = renamed || operation == Operation::kRename;
    return renamed && operation == Operation::kSyncDirectory ? EIO : 0;
  };
  client_.Run("BGREWRITEAOF");
  disk_.fault = nullptr;
  ASSERT_THAT(client_.Run("SET", "before", 1), IsOk());

  FakeFileSystem disk = disk_.AfterKill();
  TestServer next(clock_, disk, WithAof(AppendFsync::kAlways));
  ASSERT_THAT(TestClient(next).Run("SET", "after", 1), IsOk());
  EXPECT_EQ(Restart(disk.AfterPowerCut(), WithAof()), next.Contents());
}

TEST_F(AppendOnlyLogTest, ManifestNeverHasAsHistoryANameThatRedisWouldUseNext) {
  client_.Run("CONFIG", "SET", "appendonly", "no");
  client_.Run("BGREWRITEAOF");
  const AofManifest manifest = AofManifest::Parse(disk_.ReadFile("appendonlydir/appendonly.aof.manifest"));
  ASSERT_EQ(manifest.increments.size(), 1);
  ASSERT_FALSE(manifest.obsolete.empty());
  for (const AofManifest::Part& part : manifest.obsolete) EXPECT_LT(part.sequence, manifest.increments[0].sequence);
}

}  // namespace
}  // namespace ketch
