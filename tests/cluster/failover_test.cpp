#include <string>

#include "cluster/cluster_fixture.h"
#include "ketch/persistence/persistence.h"
#include "ketch/server/engine.h"

namespace ketch {
namespace {

using testing::HasSubstr;
using testing::Not;

class ShardFailover : public ClusterTest {
 protected:
  static bool IsPrimary(Machine& machine) { return machine("ROLE").elements.at(0).text == "master"; }

  // A replica of the first shard, far into that history, which has been told to follow the third and cannot sync.
  Machine& AddStrayReplica() {
    Machine& replica = AddReplicaOf(at(0));
    at(0)("SET", "bar", std::string(10000, 'x'));
    network_.RunFor(Seconds(1));
    at(2)("CONFIG", "SET", "repl-diskless-sync-delay", 1000);
    replica("CLUSTER", "REPLICATE", at(2).id);
    at(2)("SET", "foo", "kept");
    network_.RunFor(Seconds(1));
    return replica;
  }
};

TEST_F(ShardFailover, ByHandWaitsForTheFirstSyncWithThisPrimary) {
  Form(3);
  Machine& replica = AddStrayReplica();
  ASSERT_THAT(replica("CLUSTER", "FAILOVER"), IsOk());
  EXPECT_FALSE(network_.RunUntil([&] { return IsPrimary(replica); }, Seconds(12)));

  replica("CLUSTER", "FAILOVER");
  at(2)("CONFIG", "SET", "repl-diskless-sync-delay", 0);
  ASSERT_TRUE(network_.RunUntil([&] { return IsPrimary(replica); }));
  EXPECT_THAT(replica("KEYS", "*"), IsTexts({"foo"}));
}

TEST_F(ShardFailover, ElectsNoReplicaWithAnotherShardsDataHoweverOldDataMayBe) {
  settings_.cluster_replica_validity_factor = 0;
  settings_.appendonly = true;
  Form(3);
  Machine& stray = AddStrayReplica();
  CutPower(at(2));
  EXPECT_FALSE(network_.RunUntil([&] { return IsPrimary(stray); }, Seconds(10)));
  CutPower(stray);
  Start(stray);
  EXPECT_FALSE(network_.RunUntil([&] { return IsPrimary(stray); }, Seconds(10)));
}

TEST_F(ShardFailover, ElectsAReplicaThatHasRestartedWithItsDataIfAgeDoesNotMatter) {
  settings_.cluster_replica_validity_factor = 0;
  settings_.appendonly = true;
  Form(3);
  Machine& replica = AddReplicaOf(at(2));
  at(2)("SET", "foo", "kept");
  network_.RunFor(Seconds(3));
  CutPower(at(2));
  CutPower(replica);
  Start(replica);
  ASSERT_TRUE(network_.RunUntil([&] { return IsPrimary(replica); }));
  EXPECT_THAT(replica("KEYS", "*"), IsTexts({"foo"}));
}

TEST_F(ShardFailover, DoesNotRankReplicasByTheOffsetOfAnotherShard) {
  Form(3);
  Machine& stray = AddStrayReplica();
  for (Machine* viewer : {&stray, &at(1)}) {
    EXPECT_THAT((*viewer)("CLUSTER", "SLOTS").raw, Not(HasSubstr(stray.id)));
    EXPECT_THAT((*viewer)("CLUSTER", "SHARDS").raw, HasSubstr("loading"));
  }
}

TEST_F(ShardFailover, NodeJudgesItsKeysOnlyOnceAllAreLoaded) {
  settings_.appendonly = true;
  settings_.appendfsync = AppendFsync::kAlways;
  Form(2);
  Machine& node = at(0);
  node("SET", "bar", 1);
  node("EVAL", "for i = 1, 3000 do redis.call('SET', KEYS[1], ('x'):rep(1000)) end", 1, "b");
  OpenSlot(kBarSlot, node, at(1));
  ASSERT_THAT(Await(*node.client, {"MIGRATE", at(1).ip, "6379", "bar", "0", "1000"}), IsOk());
  at(1)("CLUSTER", "SETSLOT", kBarSlot, "NODE", at(1).id);
  network_.RunFor(Seconds(1));

  CutPower(node);
  clock_.SimulateWork(Milliseconds(10));
  node.server = std::make_unique<TestServer>(network_, node.ip, node.disk, node.settings);
  const SteadyTime after_first_slice = clock_.SteadyNow();
  clock_.SimulateWork({});
  clock_.Advance(std::chrono::ceil<Microseconds>(after_first_slice - clock_.SteadyNow()));
  ASSERT_TRUE(node.server->engine().persistence().loading());
  ASSERT_EQ(node.server->engine().keyspace().database(0).table().InSlot(kBarSlot).size(), 1);
  node.client = std::make_unique<TestClient>(*node.server);
  AwaitCluster();
  EXPECT_THAT(node("CLUSTER", "NODES").text, AllOf(HasSubstr("myself"), Not(HasSubstr("-<-"))));
}

}  // namespace
}  // namespace ketch
