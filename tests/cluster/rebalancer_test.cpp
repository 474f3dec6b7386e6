#include <map>
#include <string>

#include "cluster/cluster_fixture.h"
#include "cluster/message_samples.h"
#include "ketch/cluster/rebalance_plan.h"

namespace ketch {
namespace {

class Rebalance : public ClusterTest {
 protected:
  // The ring's own placement, so that a node that joins gets only its share.
  void FormByRebalance(size_t primaries) {
    for (size_t count = 0; count < primaries; ++count) Add();
    AwaitCluster(false);
    ASSERT_THAT(at(0)("CLUSTER", "REBALANCE"), IsOk());
    AwaitEnd(at(0));
    AwaitCluster();
  }

  void AwaitEnd(Machine& coordinator, const std::string& state = "done") {
    for (int waits = 0; coordinator.Field("cluster_rebalance_state") != state; ++waits) {
      ASSERT_LT(waits, 400) << coordinator("CLUSTER", "INFO").text;
      network_.RunFor(Milliseconds(250));
    }
  }

  void Count(int times) {
    for (; times > 0; --times) {
      const std::string key = std::to_string(random_.Below(300));
      const Reply reply = Route({"INCR", key});
      if (reply.kind == ':') ASSERT_EQ(reply.integer(), ++counters_[key]) << key;
    }
  }

  void ExpectCountersAndNothingElse() {
    for (const auto& [key, count] : counters_) ASSERT_THAT(Route({"GET", key}), IsBulk(std::to_string(count))) << key;
    int64_t keys = 0;
    for (Machine& machine : machines_) {
      if (!machine.server || machine("ROLE").elements[0].text != "master") continue;
      keys += machine("DBSIZE").integer();
      EXPECT_EQ(machine("CLUSTER", "NODES").text.find('['), std::string::npos);
    }
    EXPECT_EQ(keys, counters_.size());
  }

  std::map<std::string, int64_t> counters_;
};

TEST_F(Rebalance, FormsAClusterAndGrowsItThoughEitherEndOfAMigrationLosesPower) {
  settings_.appendonly = true;
  settings_.appendfsync = AppendFsync::kAlways;
  FormByRebalance(3);
  EXPECT_THAT(at(1)("CLUSTER", "REBALANCE", "DRYRUN"), IsArray({}));
  Count(400);
  Machine& newcomer = Add();
  AwaitCluster();
  const Reply plan = at(1)("CLUSTER", "REBALANCE", "DRYRUN");
  EXPECT_NEAR(plan.elements.size(), 128, 40);

  network_.set_delay(Milliseconds(1), Milliseconds(3));
  ASSERT_THAT(at(0)("CLUSTER", "REBALANCE"), IsOk());
  int cuts = 0;
  for (int step = 0; at(0).Field("cluster_rebalance_state") != "done"; ++step) {
    ASSERT_LT(step, 3000) << at(0)("CLUSTER", "INFO").text;
    if (at(0).Field("cluster_rebalance_state") == "idle") ASSERT_THAT(at(0)("CLUSTER", "REBALANCE"), IsOk());
    Count(2);
    network_.RunFor(Milliseconds(1 + random_.Below(60)));
    if (at(0).Field("cluster_rebalance_state") != "running" || cuts == 8 || !OneIn(8)) continue;
    Machine& victim = at(cuts++ % machines_.size());
    CutPower(victim);
    Start(victim);
  }
  EXPECT_GE(cuts, 4);
  AwaitCluster();
  ExpectCountersAndNothingElse();
  EXPECT_GT(newcomer("DBSIZE").integer(), 20);
  EXPECT_THAT(newcomer("CLUSTER", "REBALANCE", "DRYRUN"), IsArray({}));
}

TEST_F(Rebalance, DrainsANodeEvenAfterTheTargetOfAnOpenSlotHasFailedOver) {
  Add()("CLUSTER", "ADDSLOTSRANGE", kBarSlot, kBarSlot + 60);
  Add()("CLUSTER", "ADDSLOTSRANGE", 0, kBarSlot - 1, kBarSlot + 61, 16383);
  AwaitCluster();
  Machine& successor = AddReplicaOf(at(1));
  Count(50);
  at(0)("SET", "bar", ++counters_["bar"]);
  OpenSlot(kBarSlot, at(0), at(1));
  ASSERT_THAT(Await(*at(0).client, {"MIGRATE", at(1).ip, "6379", "bar", "0", "1000"}), IsOk());
  network_.RunFor(Seconds(1));
  CutPower(at(1));
  successor("CLUSTER", "FAILOVER", "TAKEOVER");

  ASSERT_THAT(at(0)("CLUSTER", "REBALANCE", "DRAIN", at(0).id), IsOk());
  AwaitEnd(at(0));
  EXPECT_EQ(at(0).Field("cluster_rebalance_slots_moved"), "61");
  EXPECT_EQ(at(0)("ROLE").elements[0].text, "slave");
  ExpectCountersAndNothingElse();
}

TEST_F(Rebalance, SaysWhatItWaitsForAndYieldsToOneThatIsRunning) {
  Form(3);
  network_.set_delay(Milliseconds(5), Milliseconds(5));
  at(0)("CLUSTER", "REBALANCE");
  EXPECT_THAT(at(0)("CLUSTER", "REBALANCE"), IsError("ERR A rebalance is already running"));
  network_.RunFor(Milliseconds(100));
  at(1)("CLUSTER", "REBALANCE");
  AwaitEnd(at(1), "failed");
  CutPower(at(2));
  network_.RunFor(Seconds(3));
  EXPECT_EQ(at(0).Field("cluster_rebalance_state"), "waiting");
  EXPECT_EQ(at(0).Field("cluster_rebalance_obstacle"), "node " + at(2).id + " does not answer");
  EXPECT_THAT(at(0)("CLUSTER", "REBALANCE", "STOP"), IsOk());
  EXPECT_EQ(at(0).Field("cluster_rebalance_state"), "stopped");
}

TEST_F(Rebalance, RefusesBadOrders) {
  Form(1);
  EXPECT_THAT(at(0)("CLUSTER", "REBALANCE", "DRAIN", at(0).id), IsError("ERR No primary would be left"));
  EXPECT_THAT(at(0)("CLUSTER", "REBALANCE", "DRAIN", "nobody"), IsError("ERR Unknown node nobody"));
  EXPECT_THAT(at(0)("CLUSTER", "REBALANCE", "DRAIN"), IsError("ERR syntax error"));
  EXPECT_THAT(at(0)("CLUSTER", "REBALANCE", "STOP"), IsError("ERR This node is running no rebalance"));
}

TEST(RebalancePlan, NeverEmptiesAPrimaryThatStays) {
  using namespace cluster;
  Topology topology(IdOf('a'), IdOf('a'));
  Node& large = topology.Add(IdOf('b'));
  for (Slot slot = 0; slot < kSlotCount; ++slot) topology.Assign(slot, &large);
  Node& small = topology.myself();
  topology.Assign(0, &small);

  // Under some of these names its only slot belongs elsewhere, and would be the first to move.
  for (const char shard : std::string_view("0123456789")) {
    topology.SetShard(small, IdOf(shard));
    size_t count = small.slot_count;
    for (const Move& move : PlanRebalance(topology, {})) {
      count += move.to == &small ? move.slots.size() : -move.slots.size();
      ASSERT_GT(count, 0);
    }
  }
}

}  // namespace
}  // namespace ketch
