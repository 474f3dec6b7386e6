// What clients see of primaries and replicas.

#include "ketch/server/engine.h"
#include "replication/machines.h"

namespace ketch {
namespace {

using testing::HasSubstr;
using testing::Not;

class Roles : public ReplicationTest {
 protected:
  Machine& primary_ = Add();
  Machine& replica_ = AddReplicaOf(primary_);
};

TEST_F(Roles, RoleInfoAndHelloTellThem) {
  EXPECT_THAT(primary_.Run("ROLE"),
              IsArray({IsBulk("master"), IsInteger(0), IsArray({IsTexts({"10.0.0.2", "6379", "0"})})}));
  EXPECT_THAT(replica_.Run("ROLE"),
              IsArray({IsBulk("slave"), IsBulk("10.0.0.1"), IsInteger(kPort), IsBulk("connected"), IsInteger(0)}));
  EXPECT_EQ(primary_.Info("slave0"), "ip=10.0.0.2,port=6379,state=online,offset=0,lag=0,io-thread=0");
  EXPECT_EQ(replica_.Info("role"), "slave");
  EXPECT_EQ(replica_.Info("slave_priority"), "100");
  EXPECT_THAT(replica_.Run("HELLO").raw, HasSubstr("role\r\n$7\r\nreplica"));

  AddReplicaOf(primary_, "slave-announce-ip db.example\nreplica-announce-port 7");
  EXPECT_THAT(primary_.Info("slave1"), HasSubstr("ip=db.example,port=7,"));
}

TEST_F(Roles, ReplicaofChecksItsArgumentsAndKeepsTheSettingInStep) {
  EXPECT_THAT(replica_.Run("REPLICAOF", "10.0.0.1", kPort), IsStatus("OK Already connected to specified master"));
  EXPECT_THAT(replica_.Run("REPLICAOF", "10.0.0.1", 65536), IsError("ERR Invalid master port"));
  EXPECT_THAT(replica_.Run("REPLICAOF", "two\r\nlines", kPort), IsError("ERR Invalid master host"));
  EXPECT_THAT(replica_.Run("CONFIG", "GET", "replicaof"), IsTexts({"replicaof", "10.0.0.1 6379"}));
  EXPECT_THAT(replica_.Run("SLAVEOF", "no", "one"), IsOk());
  EXPECT_THAT(replica_.Run("CONFIG", "GET", "slaveof"), IsTexts({"slaveof", ""}));
  EXPECT_THAT(replica_.Run("SET", "key", 1), IsOk());
}

TEST_F(Roles, ReplicaLogsInWithMasterauth) {
  primary_.Run("CONFIG", "SET", "requirepass", "secret");
  Machine& replica = Add();
  replica.Follow(primary_);
  network_.RunFor(Seconds(3));
  EXPECT_FALSE(replica.replication().has_synced());
  replica.Run("CONFIG", "SET", "masterauth", "secret");
  EXPECT_TRUE(CatchesUp(replica, primary_));
}

TEST_F(Roles, BadHandshakesGetErrors) {
  EXPECT_THAT(primary_.Run("REPLCONF", "odd"), IsError("ERR syntax error"));
  EXPECT_THAT(primary_.Run("REPLCONF", "a", "b"), IsError("ERR Unrecognized REPLCONF option: a"));
  EXPECT_THAT(primary_.Run("REPLCONF", "ip-address", "a,b"), IsError("ERR REPLCONF ip-address"));
  EXPECT_THAT(primary_.Run("REPLCONF", "ACK", 5), IsSilence());
  EXPECT_THAT(primary_.Run("PSYNC", "?", "x"), IsError("ERR value is not an integer"));
  EXPECT_THAT(primary_.Run("PSYNC", "?", 1, "FAILOVER"), IsError("ERR PSYNC FAILOVER can't be sent to a master."));
  EXPECT_THAT(replica_.Run("PSYNC", "?", 1, "FAILOVER"), IsError("ERR PSYNC FAILOVER replid must match my replid."));
  replica_.Run("REPLICAOF", "10.9.9.9", kPort);
  EXPECT_THAT(replica_.Run("SYNC"), IsError("NOMASTERLINK"));
}

TEST_F(Roles, RoleMayChangeInsideATransaction) {
  replica_.client().Send("MULTI\r\nREPLICAOF NO ONE\r\nEXEC\r\n");
  primary_.client().Send("MULTI\r\nSET a 1\r\nSET b 1\r\nREPLICAOF 10.0.0.2 6379\r\nEXEC\r\n");
  EXPECT_TRUE(CatchesUp(primary_, replica_));
  EXPECT_EQ(replica_.Count("sync_full"), 1) << "The writes before the change were on the old primary alone.";
}

TEST_F(Roles, ReplicaRefusesWritesUnlessItIsWritable) {
  constexpr std::string_view kReadOnly = "READONLY You can't write against a read only replica.";
  EXPECT_THAT(replica_.Run("SET", "key", 1), IsError(kReadOnly));
  EXPECT_THAT(replica_.Run("EVAL", "return redis.call('SET', 'key', 1)", 0), IsError(kReadOnly));
  EXPECT_THAT(replica_.Run("EVAL", "#!lua\nreturn 1", 0), IsError(kReadOnly));
  EXPECT_THAT(replica_.Run("EVAL", "#!lua flags=no-writes\nreturn 1", 0), IsInteger(1));

  Machine& last = AddReplicaOf(replica_);
  replica_.Run("CONFIG", "SET", "slave-read-only", "no");
  EXPECT_THAT(replica_.Run("SET", "key", 1), IsOk());
  network_.Settle();
  EXPECT_THAT(last.Run("GET", "key"), IsNil());
}

TEST_F(Roles, WritableReplicaExpiresTheKeysOfItsOwnClients) {
  replica_.Run("CONFIG", "SET", "replica-read-only", "no");
  primary_.Run("SET", "theirs", 1, "PX", 500);
  network_.Settle();
  replica_.Run("SET", "ours", 1, "PX", 500);
  replica_.Run("SET", "kept", 1, "PX", 500);
  replica_.Run("PERSIST", "kept");
  network_.Partition(primary_.ip(), replica_.ip());
  network_.RunFor(Seconds(2));
  EXPECT_THAT(replica_.Run("DBSIZE"), IsInteger(2));
  EXPECT_EQ(replica_.Count("slave_expires_tracked_keys"), 0);
}

TEST_F(Roles, StaleReplicaAnswersOnlyIfItMay) {
  primary_.Run("SET", "key", 1);
  network_.Settle();
  network_.Isolate(primary_.ip());
  network_.Cut(primary_.ip(), replica_.ip());
  network_.Settle();
  EXPECT_THAT(replica_.Run("GET", "key"), IsBulk("1"));
  replica_.Run("CONFIG", "SET", "replica-serve-stale-data", "no");
  EXPECT_THAT(replica_.Run("GET", "key"), IsError("MASTERDOWN"));
  EXPECT_THAT(replica_.Run("EVAL", "return 1", 0), IsError("MASTERDOWN"));
  EXPECT_THAT(replica_.Run("EVAL", "#!lua flags=no-writes,allow-stale\nreturn 1", 0), IsInteger(1));
  EXPECT_THAT(replica_.Run("EVAL", "#!lua flags=no-writes,allow-stale\nreturn redis.call('GET', 'key')", 0),
              IsError("ERR Can not execute the command on a stale replica"));
  network_.Heal();
  ASSERT_TRUE(CatchesUp(replica_, primary_));
  EXPECT_THAT(replica_.Run("GET", "key"), IsBulk("1"));
}

TEST_F(Roles, ReplicaHidesAnExpiredKeyUntilItsPrimaryDecides) {
  primary_.Run("SET", "key", 1, "PX", 100);
  network_.Settle();
  network_.Partition(primary_.ip(), replica_.ip());
  primary_.Run("INCR", "key");
  primary_.Run("PERSIST", "key");
  network_.RunFor(Seconds(1));
  EXPECT_THAT(replica_.Run("GET", "key"), IsNil());
  network_.Heal();
  network_.Settle();
  EXPECT_THAT(replica_.Run("GET", "key"), IsBulk("2"));
}

TEST_F(Roles, PromotedReplicaExpiresKeysOnceItsPauseIsOver) {
  primary_.Run("SET", "key", 1, "PX", 100);
  network_.Settle();
  replica_.Run("CLIENT", "PAUSE", 2000, "WRITE");
  replica_.Run("REPLICAOF", "NO", "ONE");
  network_.RunFor(Seconds(1));
  EXPECT_THAT(replica_.Run("DBSIZE"), IsInteger(1));
  network_.RunFor(Seconds(2));
  EXPECT_THAT(replica_.Run("DBSIZE"), IsInteger(0));
}

TEST_F(Roles, PausedReplicaKeepsItsDataAndItsLink) {
  replica_.Run("CLIENT", "PAUSE", 100'000, "WRITE");
  primary_.Run("SET", "key", 1);
  network_.RunFor(Seconds(99));
  EXPECT_THAT(replica_.Run("GET", "key"), IsNil());
  EXPECT_TRUE(CatchesUp(replica_, primary_));
  EXPECT_EQ(primary_.Count("sync_partial_ok"), 0);
}

TEST_F(Roles, BlockedClientsAreSentAwayWhenAPrimaryStepsDown) {
  TestClient blocked(primary_.server());
  blocked.Run("BLPOP", "list", 0);
  primary_.Run("REPLICAOF", "10.9.9.9", kPort);
  EXPECT_THAT(blocked.Read(), IsError("UNBLOCKED force unblock"));
  EXPECT_TRUE(blocked.closed());
}

TEST_F(Roles, MessagesReachReplicasAndNotTheAof) {
  primary_.Run("CONFIG", "SET", "appendonly", "yes");
  TestClient subscriber(replica_.server());
  subscriber.Run("SUBSCRIBE", "news");
  subscriber.Run("SSUBSCRIBE", "news");
  primary_.Run("PUBLISH", "news", "one");
  primary_.Run("SPUBLISH", "news", "two");
  network_.Settle();
  EXPECT_THAT(subscriber.Read(), IsTexts({"message", "news", "one"}));
  EXPECT_THAT(subscriber.Read(), IsTexts({"smessage", "news", "two"}));
  for (const auto& [path, contents] : primary_.disk().Files()) EXPECT_THAT(contents, Not(HasSubstr("news")));
}

TEST_F(Roles, ScriptChoosesWhoHearsOfItsWrites) {
  primary_.Run("CONFIG", "SET", "appendonly", "yes");
  primary_.Run("EVAL", R"(for _, to in ipairs({'NONE', 'AOF', 'REPLICA', 'ALL'}) do
                            redis.set_repl(redis['REPL_' .. to])
                            redis.call('SET', to, 1)
                          end)",
               0);
  network_.Settle();
  EXPECT_THAT(replica_.Run("KEYS", "*"), IsTextsInAnyOrder({"REPLICA", "ALL"}));
  primary_.Restart(Machine::Stop::kKill);
  EXPECT_THAT(primary_.Run("KEYS", "*"), IsTextsInAnyOrder({"AOF", "ALL"}));
}

TEST_F(Roles, PrimaryRefusesWritesWithoutEnoughGoodReplicas) {
  primary_.Run("CONFIG", "SET", "min-slaves-to-write", 1, "min-replicas-max-lag", 2);
  EXPECT_THAT(primary_.Run("SET", "key", 1), IsOk());
  network_.Partition(primary_.ip(), replica_.ip());
  network_.RunFor(Seconds(4));
  EXPECT_THAT(primary_.Run("SET", "key", 2), IsError("NOREPLICAS Not enough good replicas to write."));
  EXPECT_THAT(primary_.Run("EVAL", "#!lua\nreturn 1", 0), IsError("NOREPLICAS"));
  EXPECT_THAT(primary_.Run("GET", "key"), IsBulk("1"));
  EXPECT_EQ(primary_.Count("min_slaves_good_slaves"), 0);
  network_.Heal();
  network_.Settle();
  EXPECT_THAT(primary_.Run("SET", "key", 2), IsOk());
}

TEST_F(Roles, WaitCountsTheReplicasThatHaveTheWrite) {
  Machine& cut_off = AddReplicaOf(primary_);
  network_.Isolate(cut_off.ip());
  primary_.Run("SET", "key", 1);
  EXPECT_THAT(TestClient(primary_.server()).Run("WAIT", 2, 0), IsInteger(2)) << "That client has written nothing.";

  const Time start = clock_.Now();
  EXPECT_THAT(primary_.Run("WAIT", 1, 0), IsSilence());
  EXPECT_THAT(Await(primary_.client()), IsInteger(1));
  EXPECT_EQ(clock_.Now(), start) << "It should ask, and not wait for the next periodic acknowledgement.";

  primary_.Run("WAIT", 2, 3000);
  EXPECT_THAT(Await(primary_.client()), IsInteger(1));
  EXPECT_EQ(clock_.Now(), start + Seconds(3));

  primary_.Run("MULTI");
  primary_.Run("WAIT", 2, 0);
  EXPECT_THAT(primary_.Run("EXEC"), IsArray({IsInteger(1)}));
  EXPECT_THAT(primary_.Run("WAIT", 1, -1), IsError("ERR timeout is negative"));
  EXPECT_THAT(replica_.Run("WAIT", 0, 0), IsError("ERR WAIT cannot be used with replica instances."));
}

TEST_F(Roles, WaitThatHasBeenEndedLeavesTheNextBlockAlone) {
  TestClient waiter(primary_.server());
  const int64_t id = waiter.Run("CLIENT", "ID").integer();
  waiter.Run("SET", "key", 1);
  waiter.Run("WAIT", 1, 0);
  primary_.Run("CLIENT", "UNBLOCK", id, "ERROR");
  EXPECT_THAT(waiter.Read(), IsError("UNBLOCKED"));
  waiter.Run("BLPOP", "list", 0);
  network_.RunFor(Seconds(2));
  EXPECT_THAT(waiter.Read(), IsSilence());
}

TEST_F(Roles, WhatWaitaofCountsSurvivesAPowerCut) {
  EXPECT_THAT(primary_.Run("WAITAOF", 1, 0, 0), IsError("ERR WAITAOF cannot be used when numlocal is set"));
  primary_.Run("CONFIG", "SET", "appendonly", "yes");
  Machine& logging = AddReplicaOf(primary_, "appendonly yes");
  network_.RunFor(Seconds(2));
  for (int value = 0; value < 3; ++value) {
    primary_.Run("SET", "key", value);
    EXPECT_THAT(primary_.Run("WAITAOF", 1, 1, 0), IsSilence());
    EXPECT_THAT(Await(primary_.client()), IsArray({IsInteger(1), IsInteger(1)}));
    for (Machine* each : {&primary_, &logging}) {
      FakeFileSystem disk = each->disk().AfterPowerCut();
      TestServer survivor(clock_, disk, each->server().engine().config().settings());
      EXPECT_THAT(TestClient(survivor).Run("GET", "key"), IsBulk(std::to_string(value)));
    }
  }
  primary_.Run("WAITAOF", 0, 2, 3000);
  EXPECT_THAT(Await(primary_.client()), IsArray({IsInteger(1), IsInteger(1)})) << "One replica has no AOF.";

  primary_.Run("WAITAOF", 1, 2, 0);
  TestClient(primary_.server()).Run("CONFIG", "SET", "appendonly", "no");
  EXPECT_THAT(Await(primary_.client()), IsError("ERR WAITAOF cannot be used when numlocal is set"));
}

TEST_F(Roles, AcknowledgementInATransactionLeavesNoGapInItsReply) {
  primary_.Run("MULTI");
  primary_.Run("REPLCONF", "ACK", 1);
  primary_.Run("REPLCONF", "GETACK", "*");
  EXPECT_THAT(primary_.Run("EXEC"), IsArray({IsError("ERR Command not allowed"), IsError("ERR Command not allowed")}));
}

TEST_F(Roles, ShutdownWaitsForAReplicaToCatchUp) {
  network_.Partition(primary_.ip(), replica_.ip());
  primary_.Run("SET", "key", 1);
  EXPECT_THAT(primary_.Run("SHUTDOWN"), IsSilence());
  TestClient other(primary_.server());
  EXPECT_THAT(other.Run("SHUTDOWN", "ABORT"), IsOk());
  EXPECT_THAT(primary_.client().Read(), IsError("ERR Errors trying to SHUTDOWN."));

  primary_.Run("SHUTDOWN");
  EXPECT_THAT(other.Run("SET", "key", 2), IsSilence());
  network_.RunFor(Seconds(5));
  EXPECT_FALSE(primary_.server().engine().stopped());
  network_.Heal();
  network_.RunFor(Milliseconds(20));
  EXPECT_TRUE(primary_.server().engine().stopped());
  EXPECT_THAT(replica_.Run("GET", "key"), IsBulk("1"));
}

TEST_F(Roles, ShutdownWaitsNoLongerThanItMay) {
  network_.Partition(primary_.ip(), replica_.ip());
  primary_.Run("SET", "key", 1);
  primary_.Run("SHUTDOWN");
  network_.RunFor(Seconds(11));
  EXPECT_TRUE(primary_.server().engine().stopped());

  Machine& hasty = Add();
  network_.Isolate(AddReplicaOf(hasty).ip());
  hasty.Run("SET", "key", 1);
  hasty.Run("SHUTDOWN", "NOW");
  EXPECT_TRUE(hasty.server().engine().stopped());
}

TEST_F(ReplicationTest, CountingOnAReplicaLeavesItEqualToItsPrimary) {
  Machine& primary = Add();
  primary.Run("PFADD", "visitors", "a", "b");
  Machine& replica = AddReplicaOf(primary);
  EXPECT_THAT(replica.Run("PFCOUNT", "visitors"), IsInteger(2));
  EXPECT_TRUE(CatchesUp(replica, primary));
  EXPECT_THAT(primary.Run("PFCOUNT", "visitors"), IsInteger(2));
  EXPECT_TRUE(CatchesUp(replica, primary));
}

}  // namespace
}  // namespace ketch
