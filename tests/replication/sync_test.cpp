// Full and partial syncs, and what may go wrong in them.

#include "ketch/base/text.h"
#include "ketch/persistence/persistence.h"
#include "ketch/server/engine.h"
#include "replication/machines.h"

namespace ketch {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

class Sync : public ReplicationTest {
 protected:
  // About `megabytes` that do not compress.
  void Write(Machine& machine, size_t megabytes) {
    machine.Run("CONFIG", "SET", "rdbcompression", "no");
    for (size_t i = 0; i < 10 * megabytes; ++i)
      machine.Run("SET", "key" + std::to_string(i), std::string(100'000, 'v'));
  }

  std::string SyncCounts(Machine& machine) {
    return machine.Info("sync_full") + " full, " + machine.Info("sync_partial_ok") + " partial";
  }

  Machine& primary_ = Add();
};

TEST_F(Sync, ReplicaGetsTheDataAndThenTheWrites) {
  Fill(primary_);
  Machine& replica = Add();
  replica.Run("SET", "own", 1);
  replica.Follow(primary_);
  ASSERT_TRUE(CatchesUp(replica, primary_));
  EXPECT_THAT(replica.Run("FUNCTION", "LIST").raw, HasSubstr("library"));

  primary_.Run("SELECT", 3);
  primary_.Run("SET", "later", 1);
  EXPECT_TRUE(CatchesUp(replica, primary_));
  EXPECT_EQ(SyncCounts(primary_), "1 full, 0 partial");
}

TEST_F(Sync, SnapshotMayGoThroughAFileThatIsRemovedAgain) {
  primary_.Run("CONFIG", "SET", "repl-diskless-sync", "no");
  Write(primary_, 3);
  AddReplicaOf(primary_);
  EXPECT_THAT(primary_.disk().Files(), testing::IsEmpty());
}

TEST_F(Sync, FullDiskFailsTheSyncUntilThereIsRoom) {
  primary_.Run("CONFIG", "SET", "repl-diskless-sync", "no");
  primary_.disk().free_space = 10;
  Machine& replica = Add();
  replica.Follow(primary_);
  network_.RunFor(Seconds(3));
  EXPECT_FALSE(replica.replication().has_synced());
  primary_.disk().free_space = SIZE_MAX;
  EXPECT_TRUE(CatchesUp(replica, primary_));
}

TEST_F(Sync, PlainSyncGetsTheSizeFirstAndThenCommands) {
  const auto puppet = ConnectPuppet(primary_);
  puppet->Say("SYNC\r\nPING\r\n");
  network_.Settle();
  ASSERT_THAT(puppet->heard, StartsWith("$"));
  const size_t line = puppet->heard.find('\n') + 1;
  EXPECT_EQ(puppet->heard.size() - line, std::stoul(puppet->heard.substr(1)));
  EXPECT_EQ(puppet->heard.substr(line, 5), "REDIS");

  puppet->heard.clear();
  primary_.Run("SET", "key", 1);
  network_.Settle();
  EXPECT_EQ(puppet->heard, TestClient::Encode({"SELECT", "0"}) + TestClient::Encode({"SET", "key", "1"}));
}

TEST_F(Sync, ReplicasThatComeWithinTheDelayShareOneSnapshot) {
  primary_.Run("CONFIG", "SET", "repl-diskless-sync-delay", 5, "repl-diskless-sync-max-replicas", 2);
  Write(primary_, 1);
  Machine& first = Add("repl-timeout 2");
  Machine& second = Add();
  first.Follow(primary_);
  network_.RunFor(Seconds(4));
  EXPECT_THAT(primary_.Info("slave0"), HasSubstr("state=wait_bgsave"));
  second.Follow(primary_);
  network_.Settle();
  EXPECT_TRUE(first.replication().link_up() && second.replication().link_up());
  EXPECT_EQ(SyncCounts(primary_), "2 full, 0 partial");
}

TEST_F(Sync, WritesDuringTheSnapshotFollowIt) {
  Write(primary_, 6);
  network_.set_delay(Milliseconds(1), Milliseconds(2));
  Machine& replica = Add();
  replica.Run("SET", "old", 1);
  replica.Follow(primary_);
  ASSERT_TRUE(network_.RunUntil([&] { return network_.bytes_delivered(primary_.ip(), replica.ip()) > 100'000; }));
  EXPECT_THAT(replica.Run("GET", "old"), IsBulk("1"));
  EXPECT_EQ(replica.Info("master_sync_in_progress"), "1");
  for (int i = 0; i < 60; ++i) primary_.Run("APPEND", "key" + std::to_string(i), "more");
  EXPECT_TRUE(CatchesUp(replica, primary_));
  EXPECT_EQ(SyncCounts(primary_), "1 full, 0 partial");
}

// The parameter says whether the snapshot is streamed.
class FaultySync : public Sync, public testing::WithParamInterface<bool> {
 protected:
  FaultySync() {
    primary_.Run("CONFIG", "SET", "repl-diskless-sync", GetParam() ? "yes" : "no");
    Fill(primary_);
    size_ = network_.bytes_delivered(primary_.ip(), AddReplicaOf(primary_).ip());
    replica_.Run("SET", "own", "data");
  }

  void ExpectOldDataAfterTheAttempt(size_t byte) {
    replica_.Follow(primary_);
    network_.Settle();
    ASSERT_FALSE(replica_.replication().has_synced()) << byte;
    ASSERT_THAT(replica_.Run("KEYS", "*"), IsTexts({"own"})) << byte;
    ASSERT_THAT(replica_.Run("FUNCTION", "LIST"), IsTexts({})) << byte;
  }

  Machine& replica_ = Add();
  size_t size_ = 0;
};

TEST_P(FaultySync, CutAtAnyByteLeavesTheOldData) {
  for (size_t byte = 0; byte + 4 < size_; ++byte) {  // The size varies with the digits of the memory in use.
    replica_.Run("REPLICAOF", "NO", "ONE");
    network_.CutAfter(primary_.ip(), replica_.ip(), byte);
    ASSERT_NO_FATAL_FAILURE(ExpectOldDataAfterTheAttempt(byte));
  }
  EXPECT_TRUE(CatchesUp(replica_, primary_));
}

TEST_P(FaultySync, DamageToAnyByteOfThePayloadLeavesTheOldData) {
  constexpr size_t kHandshake = std::string_view("+PONG\r\n+OK\r\n+OK\r\n+OK ketch\r\n+FULLRESYNC  0\r\n").size() + 40;
  const size_t announcement = GetParam() ? 47 : 6;
  for (size_t byte = kHandshake + announcement; byte + 4 < size_; ++byte) {
    replica_.Run("REPLICAOF", "NO", "ONE");
    network_.DamageAfter(primary_.ip(), replica_.ip(), byte);
    ASSERT_NO_FATAL_FAILURE(ExpectOldDataAfterTheAttempt(byte));
  }
  EXPECT_TRUE(CatchesUp(replica_, primary_));
}

INSTANTIATE_TEST_SUITE_P(, FaultySync, testing::Bool());

TEST_F(Sync, StreamThatIsCutAtAnyByteGoesOnWithoutAFullSync) {
  Machine& replica = AddReplicaOf(primary_);
  Machine& last = AddReplicaOf(replica);
  constexpr size_t kRoundSize = 138;
  for (size_t byte = 0; byte < kRoundSize; ++byte) {
    network_.CutAfter(primary_.ip(), replica.ip(), byte);
    primary_.client().Send("SELECT 1\r\nINCR a\r\nMULTI\r\nINCR b\r\nSELECT 2\r\nINCR c\r\nEXEC\r\n");
    network_.Settle();
    auto data = replica.server().Contents();
    ASSERT_EQ(data["1/b"], data["2/c"]) << "Half of a transaction has run, at byte " << byte;
    ASSERT_TRUE(CatchesUp(last, primary_)) << byte;
  }
  EXPECT_EQ(SyncCounts(primary_), fmt::format("1 full, {} partial", kRoundSize));
  EXPECT_EQ(SyncCounts(replica), "1 full, 0 partial");
}

TEST_F(Sync, ReplicaThatHasMissedMoreThanTheBacklogGetsAFullSync) {
  Machine& replica = AddReplicaOf(primary_);
  network_.Isolate(replica.ip());
  network_.Cut(primary_.ip(), replica.ip());
  network_.Settle();
  Write(primary_, 2);
  EXPECT_LT(primary_.Count("repl_backlog_histlen"), 1'100'000);
  network_.Heal();
  EXPECT_TRUE(CatchesUp(replica, primary_));
  EXPECT_EQ(SyncCounts(primary_), "2 full, 0 partial");
  EXPECT_EQ(primary_.Count("sync_partial_err"), 1);
}

TEST_F(Sync, AllGoOnPartiallyAfterAPromotion) {
  Machine& promoted = AddReplicaOf(primary_);
  Machine& other = AddReplicaOf(primary_);
  Machine& last = AddReplicaOf(other);
  Fill(primary_);
  ASSERT_TRUE(CatchesUp(promoted, primary_));
  promoted.Run("REPLICAOF", "NO", "ONE");
  promoted.Run("SET", "new", 1);
  EXPECT_EQ(promoted.Info("master_replid2"), primary_.Info("master_replid"));
  other.Follow(promoted);
  primary_.Follow(promoted);
  for (Machine* each : {&other, &primary_, &last}) EXPECT_TRUE(CatchesUp(*each, promoted));
  EXPECT_EQ(SyncCounts(promoted), "0 full, 2 partial");
  EXPECT_EQ(SyncCounts(other), "1 full, 1 partial");
}

TEST_F(Sync, FormerPrimaryThatHasWrittenOnGetsAFullSync) {
  Machine& promoted = AddReplicaOf(primary_);
  promoted.Run("REPLICAOF", "NO", "ONE");
  promoted.Run("SET", "key", "theirs, and longer");
  primary_.Run("SET", "key", "ours");
  primary_.Follow(promoted);
  EXPECT_TRUE(CatchesUp(primary_, promoted));
  EXPECT_EQ(SyncCounts(promoted), "1 full, 0 partial");
}

TEST_F(Sync, BothGoOnPartiallyAfterACleanRestart) {
  for (const std::string config : {"save 3600 1", "appendonly yes"}) {
    Machine& primary = Add(config);
    Machine& replica = AddReplicaOf(primary, config);
    primary.Run("SELECT", 5);
    primary.Run("SET", "brief", 1, "PX", 30'000);
    network_.RunFor(Seconds(25));  // Pings move the offset beyond the last write.

    replica.Restart(Machine::Stop::kShutdown);
    primary.Run("SET", "while away", 1);
    EXPECT_TRUE(CatchesUp(replica, primary));
    EXPECT_EQ(SyncCounts(primary), "1 full, 1 partial") << config;

    primary.server().engine().RequestShutdown({});
    network_.RunFor(Seconds(10));
    primary.Restart(Machine::Stop::kKill);
    EXPECT_TRUE(CatchesUp(replica, primary));
    EXPECT_EQ(SyncCounts(primary), "0 full, 1 partial") << config;
    EXPECT_EQ(replica.server().engine().keyspace().KeyCount(), 1) << "The key that expired meanwhile is left.";
  }
}

TEST_F(Sync, ReplicaWithAnAofGoesOnPartiallyAfterAKillOrAPowerCut) {
  Machine& replica = AddReplicaOf(primary_, "appendonly yes");
  primary_.Run("SELECT", 7);
  for (int round = 0; round < 20; ++round) {
    if (round % 5 == 4) replica.Run("BGREWRITEAOF");
    for (uint64_t writes = random_.Below(4); writes > 0; --writes) {
      primary_.Run("INCR", "counter");
      network_.RunFor(Milliseconds(400));
    }
    replica.Restart(round % 2 == 0 ? Machine::Stop::kKill : Machine::Stop::kPowerCut);
    primary_.Run("INCR", "counter");
    ASSERT_TRUE(CatchesUp(replica, primary_));
  }
  EXPECT_EQ(SyncCounts(primary_), "1 full, 20 partial");
}

TEST_F(Sync, KilledPrimaryReturnsAsAReplicaWithoutAFullSync) {
  Machine& primary = Add("appendonly yes");
  Machine& promoted = AddReplicaOf(primary);
  Fill(primary);
  ASSERT_TRUE(CatchesUp(promoted, primary));
  promoted.Run("REPLICAOF", "NO", "ONE");
  promoted.Run("SET", "new", 1);
  primary.Restart(Machine::Stop::kKill);
  primary.Follow(promoted);
  EXPECT_TRUE(CatchesUp(primary, promoted));
  EXPECT_EQ(SyncCounts(promoted), "0 full, 1 partial");
}

TEST_F(Sync, FilesOfAPrimaryThatHasWrittenWithoutABacklogNameNoPosition) {
  Machine& primary = Add("appendonly yes\nrepl-backlog-ttl 5");
  Machine& replica = AddReplicaOf(primary);
  primary.Run("SET", "key", 1);
  ASSERT_TRUE(CatchesUp(replica, primary));
  network_.Isolate(replica.ip());
  network_.Cut(primary.ip(), replica.ip());
  network_.RunFor(Seconds(6));
  EXPECT_EQ(primary.Info("repl_backlog_active"), "0");
  primary.Run("SET", "key", 2);
  primary.Restart(Machine::Stop::kShutdown);
  network_.Heal();
  EXPECT_TRUE(CatchesUp(replica, primary));
  EXPECT_EQ(SyncCounts(primary), "1 full, 0 partial");
}

TEST_F(Sync, ReplicasShareOneBufferAndAreDroppedAtItsLimit) {
  primary_.Run("CONFIG", "SET", "client-output-buffer-limit", "replica 4mb 0 0");
  Machine& healthy = AddReplicaOf(primary_);
  for (int i = 0; i < 3; ++i) network_.Freeze(AddReplicaOf(primary_).ip());
  Write(primary_, 3);
  network_.Settle();
  EXPECT_EQ(primary_.Count("connected_slaves"), 4);
  EXPECT_NEAR(primary_.Count("mem_total_replication_buffers"), 3e6, 0.5e6);

  Write(primary_, 2);
  EXPECT_TRUE(CatchesUp(healthy, primary_));
  network_.RunFor(Seconds(1));
  EXPECT_EQ(primary_.Count("connected_slaves"), 1);
  EXPECT_EQ(primary_.Count("client_output_buffer_limit_disconnections"), 3);
  EXPECT_LT(primary_.Count("mem_total_replication_buffers"), 1'100'000);
}

TEST_F(Sync, LimitBelowTheBacklogDropsNobody) {
  primary_.Run("CONFIG", "SET", "client-output-buffer-limit", "replica 1kb 0 0 normal 1kb 0 0");
  Write(primary_, 1);
  AddReplicaOf(primary_);
  EXPECT_EQ(SyncCounts(primary_), "1 full, 0 partial");
}

TEST_F(Sync, ReplicaThatStaysAboveTheSoftLimitIsDropped) {
  primary_.Run("CONFIG", "SET", "client-output-buffer-limit", "replica 0 1mb 5");
  network_.Freeze(AddReplicaOf(primary_).ip());
  Write(primary_, 2);
  network_.RunFor(Seconds(4));
  EXPECT_EQ(primary_.Count("connected_slaves"), 1);
  network_.RunFor(Seconds(3));
  EXPECT_EQ(primary_.Count("connected_slaves"), 0);
}

TEST_F(Sync, ReplicaThatStopsInItsSnapshotHoldsUpNoWriter) {
  Write(primary_, 6);
  for (int i = 0; i < 8; ++i) primary_.Run("SETRANGE", "large" + std::to_string(i), 500'000, "x");
  const auto puppet = ConnectPuppet(primary_);
  puppet->link->set_reading(false);
  puppet->Say("REPLCONF capa eof\r\nPSYNC ? -1\r\n");
  network_.RunFor(Seconds(1));
  ASSERT_THAT(primary_.Info("slave0"), HasSubstr("state=send_bulk"));
  for (int i = 0; i < 8; ++i) EXPECT_THAT(primary_.Run("APPEND", "large" + std::to_string(i), "x"), IsInteger(500'002));

  network_.RunFor(Seconds(61));
  EXPECT_EQ(primary_.Count("connected_slaves"), 0);
  EXPECT_THAT(primary_.Run("BGSAVE"), IsStatus("Background saving started"));
}

TEST_F(Sync, StreamWaitsForALargeValueThatTheReplicaIsSaving) {
  Machine& replica = AddReplicaOf(primary_, "rdbcompression no");
  primary_.Run("SETRANGE", "large", 40 << 20, "x");
  ASSERT_TRUE(CatchesUp(replica, primary_));
  replica.server().Hold("ketch-snapshot");
  replica.Run("BGSAVE");
  primary_.Run("EVAL", "redis.call('INCR', 'n') redis.call('APPEND', 'large', 'y')", 0);
  primary_.Run("INCR", "n");
  network_.RunFor(Seconds(1));
  EXPECT_THAT(replica.Run("EXISTS", "n"), IsInteger(0)) << "The transaction waits as a whole.";

  replica.server().Hold("ketch-snapshot", false);
  EXPECT_TRUE(CatchesUp(replica, primary_));
  EXPECT_THAT(replica.Run("GET", "n"), IsBulk("2"));
  EXPECT_EQ(primary_.Count("sync_full"), 1);
  EXPECT_EQ(primary_.Count("sync_partial_ok"), 0);
}

// The snapshot is ten times as large as the replica's limit, and the replica has stopped before its end.
class StalledSync : public Sync {
 protected:
  static constexpr int kValues = 500;

  void Stall() {
    primary_.Run("CONFIG", "SET", "rdbcompression", "no", "repl-backlog-size", "16kb", "client-output-buffer-limit",
                 "replica 5mb 0 0");
    for (int i = 0; i < kValues; ++i) primary_.Run("SETRANGE", i, 100'000, "x");
    primary_.server().Hold("ketch-snapshot");
    replica_.Follow(primary_);
    ASSERT_TRUE(network_.RunUntil([&] { return producer().busy(); }));
    network_.Freeze(replica_.ip());
    primary_.server().Hold("ketch-snapshot", false);
    network_.RunFor(Seconds(1));
  }

  void TouchEveryValue() {
    for (int i = 0; i < kValues; ++i) ASSERT_THAT(primary_.Run("EXPIRE", i, 1000), IsInteger(1));
  }

  void ExpectOneSyncToSucceed() {
    network_.Freeze(replica_.ip(), false);
    EXPECT_TRUE(CatchesUp(replica_, primary_));
    EXPECT_EQ(primary_.Count("sync_full"), 1);
  }

  SnapshotProducer& producer() { return primary_.server().engine().persistence().snapshots(); }

  Machine& replica_ = Add();
};

TEST_F(StalledSync, ValuesThatWritesPushOutGoThroughAFile) {
  Stall();
  TouchEveryValue();
  EXPECT_LT(primary_.Count("mem_not_counted_for_evict"), 10 << 20);
  EXPECT_THAT(primary_.disk().Files(), testing::IsEmpty());
  ExpectOneSyncToSucceed();
}

TEST_F(StalledSync, SaveDoesNotLeaveTheRestInMemory) {
  Stall();
  EXPECT_THAT(primary_.Run("SAVE"), IsOk());
  EXPECT_LT(primary_.Count("mem_not_counted_for_evict"), 10 << 20);
  ExpectOneSyncToSucceed();
}

TEST_F(StalledSync, MemoryStandsInForADiskThatFillsUp) {
  primary_.disk().free_space = 1 << 20;
  Stall();
  TouchEveryValue();
  EXPECT_GT(primary_.Count("mem_not_counted_for_evict"), 40 << 20);
  ExpectOneSyncToSucceed();
}

TEST_F(Sync, SilenceEndsTheLinkAtBothEndsAndPingsKeepItUp) {
  primary_.Run("CONFIG", "SET", "repl-timeout", 5, "repl-ping-replica-period", 2);
  Machine& replica = AddReplicaOf(primary_, "repl-timeout 5");
  network_.RunFor(Seconds(20));
  EXPECT_EQ(SyncCounts(primary_), "1 full, 0 partial");

  network_.Partition(primary_.ip(), replica.ip());
  network_.RunFor(Seconds(8));
  EXPECT_EQ(primary_.Count("connected_slaves"), 0);
  EXPECT_EQ(replica.Info("master_link_status"), "down");
  EXPECT_GE(replica.Count("master_link_down_since_seconds"), 2);
  network_.Heal();
  EXPECT_TRUE(CatchesUp(replica, primary_));
}

TEST_F(Sync, ClientKillEndsTheLinkFromEitherSide) {
  Machine& replica = AddReplicaOf(primary_);
  EXPECT_THAT(replica.Run("CLIENT", "LIST", "TYPE", "master").text, HasSubstr("flags=M"));
  EXPECT_THAT(primary_.Run("CLIENT", "LIST", "TYPE", "replica").text, HasSubstr("flags=S"));
  EXPECT_THAT(replica.Run("CLIENT", "KILL", "TYPE", "master"), IsInteger(1));
  EXPECT_TRUE(CatchesUp(replica, primary_));
  EXPECT_THAT(primary_.Run("CLIENT", "KILL", "TYPE", "slave"), IsInteger(1));
  EXPECT_TRUE(CatchesUp(replica, primary_));
  EXPECT_EQ(SyncCounts(primary_), "1 full, 2 partial");
}

// The test plays the primary, and has let the replica go on from the position that a real one gave it.
class StrangePrimary : public Sync {
 protected:
  StrangePrimary() {
    replica_.Run("REPLICAOF", kPuppetIp, kPort);
    network_.Settle();
    puppet_.Say("+PONG\r\n+OK\r\n+OK\r\n+OK\r\n+CONTINUE\r\n");
  }

  Machine& replica_ = AddReplicaOf(primary_);
  Puppet puppet_;
  std::unique_ptr<Acceptor> acceptor_ = network_.At(kPuppetIp).Listen(kPort, Security::kPlain, [this](auto link) {
    link->set_handler(puppet_);
    puppet_.link = std::move(link);
  });
};

TEST_F(StrangePrimary, CommandThatFailsIsCountedAndTheRestGoOn) {
  const std::string stream = "JSON.SET key $ 1\r\nSET key text\r\nINCR key\r\nREPLICAOF NO ONE\r\nSET last 1\r\n";
  puppet_.Say(stream);
  network_.Settle();
  EXPECT_EQ(replica_.Count("unexpected_error_replies"), 3);
  EXPECT_THAT(replica_.Run("GET", "last"), IsBulk("1"));
  EXPECT_EQ(replica_.replication().offset(), stream.size());
}

TEST_F(StrangePrimary, StreamThatIsNoRespLeadsToAFullSync) {
  puppet_.Say("*2\r\n$x\r\n");
  network_.Settle();
  EXPECT_TRUE(puppet_.closed);
  network_.RunFor(Seconds(2));
  puppet_.Say("+PONG\r\n+OK\r\n+OK\r\n+OK\r\n");
  network_.Settle();
  EXPECT_THAT(puppet_.heard, testing::EndsWith(TestClient::Encode({"PSYNC", "?", "-1"})));
}

}  // namespace
}  // namespace ketch
