#include <string>

#include "cluster/cluster_fixture.h"
#include "ketch/base/text.h"
#include "ketch/cluster/slot_marks.h"

namespace ketch {
namespace {

using testing::HasSubstr;
using testing::Not;

// The slot of "bar" is open, from the first of three primaries to the second.
class OpenSlotTest : public ClusterTest {
 protected:
  OpenSlotTest() {
    settings_.appendonly = true;
    settings_.cluster_node_timeout = 3000;
    Form(3);
    source()("MSET", "bar", 1000, "{bar}stays", 1000);
  }

  void Open() { OpenSlot(kBarSlot, source(), target()); }
  void MoveBar() {
    ASSERT_THAT(Await(*source().client, {"MIGRATE", target().ip, "6379", "bar", "0", "1000"}), IsOk());
    network_.RunFor(Seconds(1));
  }

  // The key leaves, and gets no further until the network is healed.
  void BeginToMoveBar() {
    network_.Partition(source().ip, target().ip);
    mover_ = std::make_unique<TestClient>(*source().server);
    ASSERT_THAT(mover_->Run("MIGRATE", target().ip, 6379, "bar", 0, 9000, "REPLACE"), IsSilence());
  }

  void AwaitPromotion(Machine& replica) {
    ASSERT_TRUE(network_.RunUntil([&] { return replica("ROLE").elements.at(0).text == "master"; }));
    network_.RunFor(Seconds(1));
  }

  void ExpectBothKeysIntact() {
    EXPECT_THAT(Route({"INCR", "bar"}), IsInteger(1001));
    EXPECT_THAT(Route({"INCR", "{bar}stays"}), IsInteger(1001));
  }

  Machine& source() { return at(0); }
  Machine& target() { return at(1); }

  std::unique_ptr<TestClient> mover_;
};

TEST_F(OpenSlotTest, SendsNoClientAfterAKeyThatHasVanishedInFlight) {
  const std::vector<std::vector<std::string>> ways = {
      {"PING"}, {"FLUSHALL"}, {"CONFIG", "SET", "maxmemory-policy", "allkeys-random", "maxmemory", "1"}};
  for (const auto& way : ways) {
    SCOPED_TRACE(way[0]);
    source()("CLUSTER", "SETSLOT", kBarSlot, "STABLE");
    source()("FLUSHALL");
    source()("SET", "bar", "old", "PX", way[0] == "PING" ? 100 : 100000);
    Open();
    BeginToMoveBar();
    source().client->RunWords(way);
    network_.RunFor(Milliseconds(300));
    source()("CONFIG", "SET", "maxmemory", 0);
    ASSERT_THAT(source()("DBSIZE"), IsInteger(0));

    EXPECT_THAT(source()("CLUSTER", "GETKEYSINSLOT", kBarSlot, 10), IsTexts({"bar"}));
    EXPECT_THAT(source()("CLUSTER", "SETSLOT", kBarSlot, "NODE", target().id), IsError("ERR Can't assign"));
    EXPECT_THAT(source()("SET", "bar", "new"), IsSilence());
    network_.Heal();
    network_.RunFor(Seconds(1));
    EXPECT_THAT(mover_->Read(), IsOk());
    EXPECT_THAT(source().client->Read(), IsError("ASK"));
  }
}

TEST_F(OpenSlotTest, HoldsUpAManualFailoverWhileAKeyIsInFlight) {
  Machine& replica = AddReplicaOf(source());
  Open();
  BeginToMoveBar();
  replica("CLUSTER", "FAILOVER");
  network_.RunFor(Seconds(1));
  EXPECT_EQ(replica("ROLE").elements.at(0).text, "slave");
  network_.Heal();
  AwaitPromotion(replica);
  EXPECT_THAT(mover_->Read(), IsOk());
  EXPECT_THAT(replica("KEYS", "*"), IsTexts({"{bar}stays"}));
  ExpectBothKeysIntact();
}

TEST_F(OpenSlotTest, TakesNoKeyFromASourceThatHasBeenReplacedSinceItSentIt) {
  Machine& replica = AddReplicaOf(source());
  Open();
  network_.RunFor(Seconds(1));
  BeginToMoveBar();
  replica("CLUSTER", "FAILOVER", "FORCE");
  AwaitPromotion(replica);
  ASSERT_THAT(Await(*replica.client, {"MIGRATE", target().ip, "6379", "bar", "0", "1000"}), IsOk());
  ASSERT_THAT(replica("INCR", "bar"), IsError("ASK"));
  target()("ASKING");
  ASSERT_THAT(target()("INCR", "bar"), IsInteger(1001));

  network_.Heal();
  network_.RunFor(Seconds(1));
  EXPECT_THAT(mover_->Read(), IsError("UNBLOCKED"));
  EXPECT_THAT(Route({"GET", "bar"}), IsBulk("1001"));
}

TEST_F(OpenSlotTest, TakesKeysFromAUserThatMayNotNameItsConnection) {
  target()("ACL", "SETUSER", "default", "-client");
  Open();
  MoveBar();
  ExpectBothKeysIntact();
}

TEST_F(OpenSlotTest, StaysOpenThroughAFailoverOfItsSourceAndBack) {
  Machine& replica = AddReplicaOf(source());
  Open();
  MoveBar();
  replica("READONLY");
  EXPECT_THAT(replica("GET", "bar"), IsError("ASK 5061 10.0.0.2:6379"));
  EXPECT_THAT(replica("GET", "{bar}stays"), IsBulk("1000"));
  for (Machine* successor : {&replica, &source()}) {
    (*successor)("CLUSTER", "FAILOVER");
    AwaitPromotion(*successor);
    EXPECT_THAT((*successor)("INCR", "bar"), IsError("ASK 5061 10.0.0.2:6379"));
  }
  ExpectBothKeysIntact();
}

TEST_F(OpenSlotTest, StaysOpenThroughAFailoverOfItsTarget) {
  Machine& replica = AddReplicaOf(target());
  Open();
  MoveBar();
  CutPower(target());
  AwaitPromotion(replica);
  ExpectBothKeysIntact();
}

TEST_F(OpenSlotTest, ReachesAReplicaInItsFullSyncAndOutlastsItsRestart) {
  Open();
  MoveBar();
  Machine& replica = AddReplicaOf(source());
  network_.RunFor(Seconds(3));
  CutPower(source());
  CutPower(replica);
  Start(replica);
  replica("CLUSTER", "FAILOVER", "TAKEOVER");
  AwaitPromotion(replica);
  AwaitCluster();
  ExpectBothKeysIntact();
}

TEST_F(OpenSlotTest, IsClosedOnReplicasToo) {
  Machine& replica = AddReplicaOf(source());
  Open();
  network_.RunFor(Seconds(1));
  source()("CLUSTER", "SETSLOT", kBarSlot, "STABLE");
  replica("CLUSTER", "FAILOVER");
  AwaitPromotion(replica);
  EXPECT_THAT(replica("CLUSTER", "NODES").text, Not(HasSubstr("[")));
  EXPECT_THAT(replica("INFO", "stats").text, HasSubstr("unexpected_error_replies:0"));
}

TEST_F(OpenSlotTest, LetsAScriptFinishThatHasDeletedItsOwnKey) {
  Open();
  EXPECT_THAT(source()("EVAL", "redis.call('DEL', KEYS[1]) return redis.call('INCR', KEYS[1])", 1, "bar"),
              IsInteger(1));
  EXPECT_THAT(source()("EVAL", "return redis.call('INCR', '{bar}gone')", 1, "bar"),
              IsError("ERR Script attempted to access a non local key"));
}

TEST(SlotMarksText, JoinsRunsAndRefusesRubbish) {
  const std::string one(40, '1');
  const std::string two(40, '2');
  const std::string text = "0-2->-" + one + ",3-3->-" + two + ",9-9->-" + two + ",16382-16383-<-" + one;
  const cluster::SlotMarks marks = cluster::SlotMarks::FromText(text).value_or(cluster::SlotMarks());
  EXPECT_EQ(marks.migrating.size(), 5);
  EXPECT_EQ(marks.ToText(), text);
  for (const std::string& bad : {"7->-" + one, "2-1->-" + one, "1-16384-<-" + one, "1-2->-" + one + "1", "1-2" + one,
                                 text + ",", Concat({text, ",", text})}) {
    EXPECT_FALSE(cluster::SlotMarks::FromText(bad)) << bad;
  }
}

}  // namespace
}  // namespace ketch
