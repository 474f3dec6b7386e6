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

}  // namespace
}  // namespace ketch
