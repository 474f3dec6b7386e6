#include <cerrno>

#include "replication/machines.h"

namespace ketch {
namespace {

using Durability = ReplicationTest;

TEST_F(Durability, ReplicaPromotedBeforeItsNewBaseHoldsWritesUntilThen) {
  Machine& primary = Add();
  primary.Run("SADD", "set", "a");
  Machine& replica = Add("appendonly yes\nappendfsync always");
  replica.server().Hold("ketch-snapshot");
  replica.Follow(primary);
  ASSERT_TRUE(CatchesUp(replica, primary));
  replica.Run("REPLICAOF", "NO", "ONE");

  EXPECT_THAT(replica.client().Run("SADD", "set", "a"), IsSilence());
  {
    TestClient writer(replica.server());
    EXPECT_THAT(writer.Run("SCARD", "set"), IsInteger(1));
    EXPECT_THAT(writer.Run("SADD", "set", "b"), IsSilence());
    replica.server().Hold("ketch-snapshot", false);
    replica.server().Settle();
    EXPECT_THAT(replica.client().Read(), IsInteger(0));
    EXPECT_THAT(writer.Read(), IsInteger(1));
  }
  replica.Restart(Machine::Stop::kPowerCut);
  EXPECT_THAT(replica.Run("SCARD", "set"), IsInteger(2));
}

TEST_F(Durability, ReplicaWithSavePointsHasAFullSyncOnDisk) {
  Machine& primary = Add();
  Fill(primary);
  Machine& replica = Add("save 3600 1");
  replica.Run("SET", "old", 1);
  replica.server().Hold("ketch-snapshot");
  replica.Run("BGSAVE");
  replica.Follow(primary);
  ASSERT_TRUE(CatchesUp(replica, primary));
  replica.server().Hold("ketch-snapshot", false);
  EXPECT_EQ(replica.Info("rdb_changes_since_last_save"), "0");

  replica.Run("REPLICAOF", "NO", "ONE");
  replica.Restart(Machine::Stop::kPowerCut);
  EXPECT_EQ(replica.server().Contents(), primary.server().Contents());
}

TEST_F(Durability, ReplicaWithSavePointsHasAFlushAllOnDiskWhenItAcknowledges) {
  Machine& primary = Add();
  primary.Run("SET", "secret", 1);
  Machine& replica = AddReplicaOf(primary, "save 3600 1");
  replica.server().Hold("ketch-snapshot");
  primary.Run("FLUSHALL");
  ASSERT_TRUE(CatchesUp(replica, primary));
  EXPECT_THAT(replica.disk().ReadFile("dump.rdb"), testing::Not(testing::HasSubstr("secret")));
}

TEST_F(Durability, FullSyncThatCannotBeCopiedIsSavedAfterwards) {
  Machine& primary = Add();
  primary.Run("SET", "a", 1);
  Machine& replica = Add("save 3600 1");
  int failures = 1;
  replica.disk().fault = [&](FakeFileSystem::Operation) { return failures-- > 0 ? EIO : 0; };
  replica.Follow(primary);
  ASSERT_TRUE(CatchesUp(replica, primary));
  replica.Run("REPLICAOF", "NO", "ONE");
  replica.Restart(Machine::Stop::kPowerCut);
  EXPECT_THAT(replica.Run("GET", "a"), IsBulk("1"));
}

TEST_F(Durability, WaitAfterAWriteThatChangedNothingCoversTheWriteThatDid) {
  Machine& primary = Add();
  Machine& replica = AddReplicaOf(primary);
  TestClient retrier(primary.server());
  primary.Run("SADD", "set", "a");
  EXPECT_THAT(retrier.Run("SADD", "set", "a"), IsInteger(0));
  EXPECT_THAT(retrier.Run("WAIT", 1, 0), IsSilence());
  ASSERT_TRUE(CatchesUp(replica, primary));
  network_.RunFor(Seconds(1));
  EXPECT_THAT(retrier.Read(), IsInteger(1));
}

}  // namespace
}  // namespace ketch
