#include "replication/machines.h"

namespace ketch {
namespace {

class Redirects : public ReplicationTest {
 protected:
  Redirects() {
    primary_.Run("CLIENT", "CAPA", "redirect");
    replica_.Run("CLIENT", "CAPA", "redirect");
  }

  static ReplyMatcher IsSentTo(const Machine& machine) { return IsError("REDIRECT " + machine.ip() + ":6379"); }

  Machine& primary_ = Add();
  Machine& replica_ = AddReplicaOf(primary_);
};

TEST_F(Redirects, ReplicaSendsOnWritesAndWithoutReadonlyAlsoReads) {
  EXPECT_THAT(replica_.Run("PING"), IsStatus("PONG"));
  EXPECT_THAT(replica_.Run("GET", "k"), IsSentTo(primary_));
  EXPECT_THAT(replica_.Run("READONLY"), IsOk());
  EXPECT_THAT(replica_.Run("GET", "k"), IsNil());
  replica_.Run("CONFIG", "SET", "replica-read-only", "no");
  EXPECT_THAT(replica_.Run("SET", "k", "v"), IsSentTo(primary_));
  EXPECT_THAT(TestClient(replica_.server()).Run("SET", "k", "v"), IsOk());
}

TEST_F(Redirects, FailoverHoldsWritesAndThenSendsThemTransactionsAndWaitsToTheSuccessor) {
  network_.set_delay(Milliseconds(5), Milliseconds(20));
  TestClient writer(primary_.server()), batcher(primary_.server()), waiter(primary_.server());
  for (TestClient* client : {&writer, &batcher, &waiter}) client->Run("CLIENT", "CAPA", "redirect");
  batcher.Run("MULTI");
  batcher.Run("INCR", "n");
  waiter.Run("BLPOP", "list", 0);
  primary_.Run("FAILOVER");
  EXPECT_THAT(writer.Run("SET", "k", "v"), IsSilence());
  EXPECT_THAT(Await(writer), IsSentTo(replica_));
  EXPECT_THAT(replica_.Run("SET", "k", "v"), IsOk());
  EXPECT_THAT(batcher.Run("EXEC"), IsSentTo(replica_));
  EXPECT_THAT(batcher.Run("EXEC"), IsError("ERR EXEC without MULTI"));
  EXPECT_THAT(waiter.Read(), IsSentTo(replica_));
  EXPECT_FALSE(waiter.closed());
}

}  // namespace
}  // namespace ketch
