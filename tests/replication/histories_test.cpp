#include "replication/machines.h"

namespace ketch {
namespace {

using Histories = ReplicationTest;

TEST_F(Histories, HoldAllOfATransactionThatEndsThePrimarysRole) {
  Machine& primary = Add();
  Machine& successor = AddReplicaOf(primary);
  Machine& witness = AddReplicaOf(primary);
  successor.Run("REPLICAOF", "NO", "ONE");
  network_.Partition(primary.ip(), successor.ip());

  primary.Run("MULTI");
  primary.Run("REPLICAOF", successor.ip(), kPort);
  primary.Run("SET", "a", 1);
  primary.Run("EVAL", "return redis.call('SET', 'b', 1)", 0);
  EXPECT_THAT(primary.Run("EXEC"), IsTexts({"OK", "OK", "OK"}));
  EXPECT_THAT(primary.Run("SET", "c", 1), IsError("READONLY"));
  network_.RunFor(Seconds(1));
  EXPECT_THAT(witness.Run("MGET", "a", "b"), IsTexts({"1", "1"}));

  network_.Heal();
  EXPECT_TRUE(CatchesUp(primary, successor));
}

TEST_F(Histories, ReplicaShowsSentinelNoOffsetOfAnotherPrimary) {
  Machine& first = Add();
  Machine& second = Add("repl-diskless-sync-delay 5");
  Machine& replica = AddReplicaOf(first, "appendonly yes");
  Fill(first);
  ASSERT_TRUE(CatchesUp(replica, first));
  network_.Isolate(replica.ip());
  replica.Restart(Machine::Stop::kShutdown);
  EXPECT_GT(replica.Count("slave_repl_offset"), 0);

  network_.Heal();
  replica.Follow(second);
  EXPECT_EQ(replica.Count("slave_repl_offset"), 0);
  network_.RunFor(Seconds(2));
  EXPECT_EQ(replica.Count("slave_repl_offset"), 0);
  ASSERT_TRUE(CatchesUp(replica, second));
  Fill(second);
  ASSERT_TRUE(CatchesUp(replica, second));
  EXPECT_EQ(replica.Count("slave_repl_offset"), second.Count("master_repl_offset"));
}

TEST_F(Histories, ReplicaDisownsItsOffsetOnceItsPrimaryHasBegunAnother) {
  Machine& primary = Add();
  Machine& replica = AddReplicaOf(primary);
  Fill(primary);
  ASSERT_TRUE(CatchesUp(replica, primary));
  primary.Restart(Machine::Stop::kKill);
  primary.server().Hold("ketch-snapshot");
  ASSERT_TRUE(network_.RunUntil([&] { return replica.Count("master_sync_in_progress") == 1; }));
  EXPECT_EQ(replica.Count("slave_repl_offset"), 0);
}

TEST_F(Histories, FailoverPassesOverAReplicaThatIsAheadInAnother) {
  Machine& first = Add();
  Machine& second = Add("repl-diskless-sync-delay 5");
  Machine& replica = AddReplicaOf(first);
  Fill(first);
  ASSERT_TRUE(CatchesUp(replica, first));
  replica.Follow(second);
  network_.RunFor(Seconds(1));
  second.Run("SET", "own", 1);
  EXPECT_THAT(second.Run("WAIT", 1, 100), IsSilence());
  network_.RunFor(Seconds(1));
  EXPECT_THAT(second.client().Read(), IsInteger(0));
  EXPECT_THAT(second.Run("FAILOVER"), IsOk());
  ASSERT_TRUE(network_.RunUntil([&] { return replica.Info("role") == "master"; }));
  EXPECT_THAT(replica.Run("KEYS", "*"), IsTexts({"own"}));
}

}  // namespace
}  // namespace ketch
