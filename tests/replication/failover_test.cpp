#include "replication/machines.h"

namespace ketch {
namespace {

class FailoverCommand : public ReplicationTest {
 protected:
  Machine& primary_ = Add();
  Machine& replica_ = AddReplicaOf(primary_);
};

TEST_F(FailoverCommand, SwapsTheRolesAndLosesNoWrite) {
  network_.set_delay(Milliseconds(5), Milliseconds(20));
  TestClient writer(primary_.server());
  writer.Run("SET", "key", "before");
  EXPECT_THAT(primary_.Run("FAILOVER"), IsOk());
  EXPECT_EQ(primary_.Info("master_failover_state"), "waiting-for-sync");
  EXPECT_THAT(primary_.Run("FAILOVER"), IsError("ERR FAILOVER already in progress."));
  EXPECT_THAT(primary_.Run("REPLICAOF", "NO", "ONE"), IsError("ERR REPLICAOF not allowed while failing over."));
  EXPECT_THAT(writer.Run("SET", "key", "during"), IsSilence());
  EXPECT_THAT(Await(writer), IsError("READONLY"));

  ASSERT_TRUE(CatchesUp(primary_, replica_));
  EXPECT_EQ(primary_.Info("master_failover_state"), "no-failover");
  EXPECT_EQ(replica_.Info("role"), "master");
  EXPECT_EQ(replica_.Count("sync_full"), 0);
  EXPECT_THAT(replica_.Run("GET", "key"), IsBulk("before"));
}

TEST_F(FailoverCommand, ChecksItsArguments) {
  EXPECT_THAT(replica_.Run("FAILOVER"), IsError("ERR FAILOVER is not valid when server is a replica."));
  EXPECT_THAT(Add().Run("FAILOVER"), IsError("ERR FAILOVER requires connected replicas."));
  EXPECT_THAT(primary_.Run("FAILOVER", "ABORT"), IsError("ERR No failover in progress."));
  EXPECT_THAT(primary_.Run("FAILOVER", "TIMEOUT", 0), IsError("ERR FAILOVER timeout must be greater than 0"));
  EXPECT_THAT(primary_.Run("FAILOVER", "FORCE"), IsError("ERR FAILOVER with force option requires both"));
  EXPECT_THAT(primary_.Run("FAILOVER", "TO", "10.0.0.2", 1), IsError("ERR FAILOVER target HOST and PORT is not a"));
  EXPECT_THAT(primary_.Run("FAILOVER", "TO", "10.0.0.2"), IsError("ERR syntax error"));
}

TEST_F(FailoverCommand, GivesUpAtItsTimeoutUnlessItIsForced) {
  network_.Partition(primary_.ip(), replica_.ip());
  primary_.Run("SET", "key", 1);
  primary_.Run("FAILOVER", "TIMEOUT", 1000);
  primary_.Run("SET", "key", 2);
  EXPECT_THAT(Await(primary_.client()), IsOk());
  EXPECT_EQ(primary_.Info("role"), "master");

  primary_.Run("FAILOVER", "TO", replica_.ip(), kPort, "TIMEOUT", 1000, "FORCE");
  network_.RunFor(Seconds(2));
  EXPECT_EQ(primary_.Info("master_failover_state"), "failover-in-progress");
  EXPECT_THAT(primary_.Run("FAILOVER", "ABORT"), IsOk());
  EXPECT_THAT(primary_.Run("SET", "key", 3), IsOk());
}

TEST_F(FailoverCommand, IsTakenBackIfTheReplicaRefuses) {
  Machine& primary = Add("masterauth unwanted");
  Machine& replica = AddReplicaOf(primary);
  primary.Run("FAILOVER");
  primary.Run("SET", "key", 1);
  EXPECT_THAT(Await(primary.client()), IsOk());
  EXPECT_TRUE(CatchesUp(replica, primary));
}

TEST_F(FailoverCommand, LeavesOnePrimaryIfItsAnswerIsLost) {
  network_.set_delay(Milliseconds(5), Milliseconds(5));
  primary_.Run("FAILOVER");
  ASSERT_TRUE(network_.RunUntil([&] { return replica_.Info("role") == "master"; }));
  network_.Cut(primary_.ip(), replica_.ip());
  replica_.Run("SET", "key", "new");
  EXPECT_TRUE(CatchesUp(primary_, replica_));
  EXPECT_EQ(primary_.Info("master_failover_state"), "no-failover");
}

TEST_F(FailoverCommand, IsTakenBackFromAReplicaThatHasRestartedWithLess) {
  network_.set_delay(Milliseconds(5), Milliseconds(5));
  replica_.Run("SAVE");
  primary_.Run("SET", "key", 1);
  primary_.Run("FAILOVER");
  ASSERT_TRUE(network_.RunUntil([&] { return primary_.Info("role") == "slave"; }));
  replica_.Restart(Machine::Stop::kKill);
  ASSERT_TRUE(network_.RunUntil([&] { return primary_.Info("master_failover_state") == "no-failover"; }));
  ASSERT_EQ(primary_.Info("role"), "master");
  EXPECT_TRUE(CatchesUp(replica_, primary_));
  EXPECT_THAT(replica_.Run("GET", "key"), IsBulk("1"));
}

// A replica that serves no stale data refuses even PING once it has lost its link.
TEST_F(FailoverCommand, EndsWhereverTheHandoverIsCutOff) {
  network_.set_delay(Milliseconds(5), Milliseconds(5));
  for (Milliseconds moment(0); moment < Milliseconds(70); moment += Milliseconds(5)) {
    Machine& primary = Add();
    Machine& replica = AddReplicaOf(primary, "replica-serve-stale-data no");
    primary.Run("FAILOVER");
    ASSERT_TRUE(network_.RunUntil([&] { return primary.Info("role") == "slave"; }));
    network_.RunFor(moment);
    network_.Cut(primary.ip(), replica.ip());
    ASSERT_TRUE(network_.RunUntil([&] { return primary.Info("master_failover_state") == "no-failover"; }))
        << moment.count();
    EXPECT_NE(primary.Info("role"), replica.Info("role")) << moment.count();
  }
}

}  // namespace
}  // namespace ketch
