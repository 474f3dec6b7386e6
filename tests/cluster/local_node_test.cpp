#include <cerrno>
#include <set>

#include "cluster/cluster_fixture.h"
#include "ketch/base/operator_error.h"

namespace ketch {
namespace {

using testing::HasSubstr;

class ClusterNode : public ClusterTest {};

TEST_F(ClusterNode, RedirectsWhatItDoesNotServe) {
  Form(2);
  EXPECT_THAT(at(0)("SET", "bar", "1"), IsOk());
  EXPECT_THAT(at(0)("GET", "foo"), IsError("MOVED 12182 10.0.0.2:6379"));
  EXPECT_THAT(at(0)("MGET", "bar", "{bar}2"), IsTexts({"1", "(nil)"}));
  EXPECT_THAT(at(0)("MGET", "bar", "b"), IsError("CROSSSLOT"));
  at(1)("CONFIG", "SET", "cluster-announce-hostname", "two.example", "cluster-announce-port", "7000");
  at(0)("CONFIG", "SET", "cluster-preferred-endpoint-type", "hostname");
  network_.RunFor(Seconds(1));
  EXPECT_THAT(at(0)("GET", "foo"), IsError("MOVED 12182 two.example:7000"));
}

TEST_F(ClusterNode, EndsWaitsAndShardSubscriptionsWhenTheirSlotLeaves) {
  Form(2);
  TestClient waiter(*at(0).server), subscriber(*at(0).server);
  waiter.Run("BLPOP", "bar", 0);
  subscriber.Run("SSUBSCRIBE", "bar");
  OpenSlot(kBarSlot, at(0), at(1));
  EXPECT_THAT(waiter.Read(), IsSilence());
  at(1)("CLUSTER", "SETSLOT", kBarSlot, "NODE", at(1).id);
  network_.Settle();
  EXPECT_THAT(waiter.Read(), IsError("MOVED 5061 10.0.0.2:6379"));
  EXPECT_THAT(subscriber.Read(), IsTexts({"sunsubscribe", "bar", "0"}));
}

TEST_F(ClusterNode, DropsTheKeysOfASlotThatAnotherHasTaken) {
  Form(2);
  at(0)("SET", "bar", "1");
  OpenSlot(kBarSlot, at(0), at(1));
  EXPECT_THAT(at(0)("CLUSTER", "SETSLOT", kBarSlot, "NODE", at(1).id), IsError("ERR Can't assign hashslot"));
  at(1)("CLUSTER", "SETSLOT", kBarSlot, "NODE", at(1).id);
  network_.Settle();
  EXPECT_THAT(at(0)("DBSIZE"), IsInteger(0));
}

TEST_F(ClusterNode, PublishesToAllNodesOrToItsShardOnce) {
  Form(2);
  TestClient in_shard(*AddReplicaOf(at(0)).server), elsewhere(*at(1).server);
  network_.RunFor(Seconds(1));
  in_shard.Run("SUBSCRIBE", "news");
  in_shard.Run("SSUBSCRIBE", "bar");
  elsewhere.Run("SUBSCRIBE", "news");
  at(0)("PUBLISH", "news", "a");
  at(0)("SPUBLISH", "bar", "b");
  network_.Settle();
  EXPECT_THAT(elsewhere.Read(), IsTexts({"message", "news", "a"}));
  EXPECT_THAT(in_shard.Read(), IsTexts({"message", "news", "a"}));
  EXPECT_THAT(in_shard.Read(), IsTexts({"smessage", "bar", "b"}));
  EXPECT_THAT(in_shard.Read(), IsSilence());
}

TEST_F(ClusterNode, CutOffFromTheMajorityTakesNoWritesAndComesBackAsAReplica) {
  Form(3);
  Machine& replica = AddReplicaOf(at(0));
  at(0)("SET", "bar", "kept");
  network_.RunFor(Seconds(1));
  network_.Isolate(at(0).ip);
  network_.RunFor(Seconds(2));
  EXPECT_THAT(at(0)("SET", "bar", "lost"), IsError("CLUSTERDOWN The cluster is down"));
  at(0)("CONFIG", "SET", "cluster-allow-reads-when-down", "yes");
  EXPECT_THAT(at(0)("GET", "bar"), IsBulk("kept"));
  EXPECT_THAT(at(0)("SET", "bar", "lost"), IsError("CLUSTERDOWN The cluster is down and only accepts read commands"));

  ASSERT_TRUE(network_.RunUntil([&] { return replica("APPEND", "bar", "!").kind == ':'; }));
  network_.Heal();
  at(0)("READONLY");
  EXPECT_TRUE(network_.RunUntil([&] { return at(0)("GET", "bar").text == "kept!"; }));
}

TEST_F(ClusterNode, LosesNoWriteInAManualFailover) {
  Form(3);
  Machine& replica = AddReplicaOf(at(0));
  network_.RunFor(Seconds(1));
  network_.set_delay(Milliseconds(5), Milliseconds(40));
  ASSERT_THAT(replica("CLUSTER", "FAILOVER"), IsOk());
  for (int count = 1; count <= 40; ++count) {
    ASSERT_THAT(Route({"INCR", "bar"}), IsInteger(count));
    network_.RunFor(Milliseconds(10));
  }
  EXPECT_THAT(replica("GET", "bar"), IsBulk("40"));
}

TEST_F(ClusterNode, SendsNoVoteThatItCannotStore) {
  Form(3);
  Machine& replica = AddReplicaOf(at(0));
  network_.RunFor(Seconds(1));
  at(0).disk.FailEvery(FakeFileSystem::Operation::kSync, EIO);
  at(1).disk.FailEvery(FakeFileSystem::Operation::kSync, EIO);
  replica("CLUSTER", "FAILOVER", "FORCE");
  network_.RunFor(Milliseconds(300));
  EXPECT_EQ(replica.Field("cluster_stats_messages_auth-ack_received"), "1");
  EXPECT_THAT(at(0)("CLUSTER", "SAVECONFIG"), IsError("ERR error saving the cluster node config"));

  const std::string epoch = replica.Field("cluster_current_epoch");
  CutPower(at(2));
  EXPECT_THAT(at(2).disk.ReadFile("nodes.conf"), HasSubstr("lastVoteEpoch " + epoch + "\n"));
}

TEST_F(ClusterNode, HasTheOrdersOfATransactionOnDiskBeforeItsReply) {
  Machine& node = Add();
  node.client->Send("MULTI\r\nCLUSTER ADDSLOTS 1\r\nCLUSTER ADDSLOTS 2\r\nEXEC\r\n");
  EXPECT_THAT(node.disk.AfterPowerCut().ReadFile("nodes.conf"), HasSubstr("connected 1-2\n"));
}

TEST_F(ClusterNode, KeepsItsIdentityAndFindsItsPeersAtANewAddress) {
  Form(3);
  CutPower(at(1));
  at(1).ip = "10.0.0.9";
  Start(at(1));
  AwaitCluster();
  network_.RunFor(Seconds(1));
  EXPECT_THAT(at(1)("CLUSTER", "MYID"), IsBulk(at(1).id));
  EXPECT_THAT(at(0)("GET", "c"), IsError("MOVED 7365 10.0.0.9:6379"));
}

TEST_F(ClusterNode, RefusesToStartWithADamagedNodesFileAndLeavesIt) {
  Machine& node = Add();
  CutPower(node);
  const std::string damaged = node.disk.ReadFile("nodes.conf") + "rubbish\n";
  node.disk.Put("nodes.conf", damaged);
  EXPECT_THAT([&] { Start(node); }, testing::ThrowsMessage<OperatorError>(HasSubstr("nodes.conf, line 3: ")));
  EXPECT_EQ(node.disk.ReadFile("nodes.conf"), damaged);
}

TEST_F(ClusterNode, TakesTheSlotsOfDataThatItFindsAtStart) {
  settings_.cluster_enabled = false;
  Machine& node = Add();
  node("SET", "bar", "1");
  node("SAVE");
  CutPower(node);
  node.settings.cluster_enabled = true;
  node.settings.cluster_require_full_coverage = false;
  Start(node);
  EXPECT_THAT(node("GET", "bar"), IsBulk("1"));
  EXPECT_THAT(node("GET", "foo"), IsError("CLUSTERDOWN Hash slot not served"));
}

TEST_F(ClusterNode, ThatIsResetAsAReplicaIsAnEmptyPrimaryOnItsOwn) {
  Form(1);
  at(0)("SET", "bar", "1");
  Machine& replica = AddReplicaOf(at(0));
  ASSERT_THAT(replica("DBSIZE"), IsInteger(1));
  EXPECT_THAT(replica("CLUSTER", "RESET", "HARD"), IsOk());
  network_.RunFor(Seconds(2));
  EXPECT_THAT(replica("DBSIZE"), IsInteger(0));
  EXPECT_EQ(replica("ROLE").elements[0].text, "master");
  EXPECT_EQ(replica.Field("cluster_known_nodes"), "1");
  EXPECT_NE(replica("CLUSTER", "MYID").text, replica.id);
}

TEST_F(ClusterNode, ClosesALinkWhoseQueueOutgrowsItsLimit) {
  Form(2);
  at(0)("CONFIG", "SET", "cluster-link-sendbuf-limit", "1mb");
  network_.Freeze(at(1).ip);
  for (int count = 0; count < 8; ++count) at(0)("PUBLISH", "news", std::string(1 << 19, 'x'));
  EXPECT_EQ(at(0).Field("total_cluster_links_buffer_limit_exceeded"), "1");
}

TEST_F(ClusterNode, SearchesOnlyTheSlotThatAPatternSettles) {
  Form(1);
  at(0)("EVAL", "for i = 1, 2000 do redis.call('SET', i <= 50 and 'u{1}' .. i or '{}' .. i, 1) end", 0);
  EXPECT_EQ(at(0)("KEYS", "u{1}*").elements.size(), 50);
  EXPECT_EQ(at(0)("KEYS", "{}*").elements.size(), 1950);
  EXPECT_EQ(at(0)("KEYS", "?{1}*").elements.size(), 50);
  EXPECT_EQ(at(0)("KEYS", "u{[0-9]}*").elements.size(), 50);
  EXPECT_THAT(at(0)("KEYS", "{}77"), IsTexts({"{}77"}));

  std::set<std::string> found;
  size_t pages = 0;
  std::string cursor = "0";
  do {
    const Reply page = at(0)("SCAN", cursor, "MATCH", "u{1}*");
    cursor = page.elements.at(0).text;
    for (const Reply& key : page.elements.at(1).elements) found.insert(key.text);
    ++pages;
  } while (cursor != "0");
  EXPECT_EQ(found.size(), 50);
  EXPECT_LE(pages, 6);
}

}  // namespace
}  // namespace ketch
