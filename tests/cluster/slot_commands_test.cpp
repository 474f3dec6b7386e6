#include <set>

#include "cluster/cluster_fixture.h"
#include "ketch/server/engine.h"

namespace ketch {
namespace {

using testing::HasSubstr;

class SlotCommands : public ClusterTest {
 protected:
  std::set<std::string> Fill(const std::string& prefix, int count) {
    std::set<std::string> keys;
    for (int i = 0; i < count; ++i) Route({"SET", *keys.insert(prefix + std::to_string(i)).first, "v"});
    return keys;
  }

  std::multiset<std::string> ScanFrom(std::string cursor, const std::vector<std::string>& options = {}) {
    std::multiset<std::string> keys;
    do {
      std::vector<std::string> words = {"CLUSTERSCAN", cursor};
      words.insert(words.end(), options.begin(), options.end());
      const Reply page = Route(words);
      cursor = page.elements.at(0).text;
      for (const std::string& key : page.elements.at(1).texts()) keys.insert(key);
    } while (cursor != "0");
    return keys;
  }

  std::vector<std::string> StatsOfBar() {
    return at(0)("CLUSTER", "SLOT-STATS", "SLOTSRANGE", kBarSlot, kBarSlot).elements.at(0).elements.at(1).texts();
  }
};

TEST_F(SlotCommands, ScanGivesEveryKeyOfEveryNodeOnce) {
  Form(3);
  std::set<std::string> keys = Fill("k", 100);
  const std::set<std::string> of_bar = Fill("{bar}", 40);
  keys.insert(of_bar.begin(), of_bar.end());
  EXPECT_THAT(ScanFrom("0"), testing::ElementsAreArray(keys));
  EXPECT_THAT(ScanFrom("0", {"SLOT", "5061", "COUNT", "3"}), testing::ElementsAreArray(of_bar));
  EXPECT_THAT(ScanFrom("0", {"MATCH", "{bar}3?"}), testing::SizeIs(10));
  EXPECT_THAT(ScanFrom("0", {"MATCH", "{bar}*", "SLOT", "1"}), testing::IsEmpty());
  EXPECT_THAT(ScanFrom("0", {"TYPE", "hash"}), testing::IsEmpty());
  EXPECT_THAT(Route({"CLUSTERSCAN", "7"}), IsError("ERR Invalid cursor"));
  EXPECT_THAT(Route({"CLUSTERSCAN", "0-{bar}-0", "SLOT", "1"}), IsError("ERR Cursor slot mismatch"));
}

TEST_F(SlotCommands, ScanWaitsForAMovingSlotAndBeginsItAgainAtItsNewOwner) {
  Form(2);
  const std::set<std::string> keys = Fill("{bar}", 40);
  const std::string cursor = at(0)("CLUSTERSCAN", "0-{bar}-0").elements.at(0).text;
  OpenSlot(kBarSlot, at(0), at(1));
  EXPECT_THAT(at(0)("CLUSTERSCAN", cursor), IsError("TRYAGAIN"));
  for (const std::string& key : keys) Await(*at(0).client, {"MIGRATE", at(1).ip, "6379", key, "0", "1000"});
  at(1)("CLUSTER", "SETSLOT", kBarSlot, "NODE", at(1).id, "TIMEOUT", 100);
  network_.Settle();
  EXPECT_THAT(ScanFrom(cursor), testing::ElementsAreArray(keys));
}

TEST_F(SlotCommands, FlushslotReachesReplicasAndTheAof) {
  settings_.appendonly = true;
  settings_.appendfsync = AppendFsync::kAlways;
  Form(1);
  Machine& replica = AddReplicaOf(at(0));
  for (int i = 0; i < 1500; ++i) at(0).client->Send("SET {bar}" + std::to_string(i) + " v\n");
  TestClient admin(*at(0).server);
  admin.Run("SET", "foo", "kept");
  EXPECT_THAT(admin.Run("CLUSTER", "FLUSHSLOT", kBarSlot, "LATER"), IsError("ERR syntax error"));
  EXPECT_THAT(replica("CLUSTER", "FLUSHSLOT", kBarSlot), IsError("READONLY"));
  EXPECT_THAT(admin.Run("CLUSTER", "FLUSHSLOT", kBarSlot, "ASYNC"), IsOk());
  network_.RunFor(Seconds(1));
  EXPECT_THAT(replica("DBSIZE"), IsInteger(1));
  CutPower(replica);
  Start(replica);
  EXPECT_THAT(replica("DBSIZE"), IsInteger(1));
}

TEST_F(SlotCommands, ServerOutsideAClusterReplaysWhatANodeHasFlushed) {
  settings_.cluster_enabled = false;
  Machine& machine = Add();
  machine("MSET", "bar", 1, "foo", 2, "b", 3);
  EXPECT_THAT(machine("CLUSTER", "FLUSHSLOT", kBarSlot), IsError("ERR This instance has cluster support disabled"));
  Dispatcher& dispatcher = machine.server->engine().dispatcher();
  Client replay(dispatcher.clients(), nullptr, Client::Role::kReplay);
  dispatcher.Receive(replay, "CLUSTER FLUSHSLOT 5061\nTRIMSLOTS RANGES 1 12000 13000\n");
  EXPECT_THAT(machine("KEYS", "*"), IsTexts({"b"}));
}

TEST_F(SlotCommands, StatsCountWhatTheSettingAsksFor) {
  Form(2);
  at(0)("SET", "bar", "1");
  EXPECT_THAT(StatsOfBar(), testing::ElementsAre("key-count", "1"));
  EXPECT_THAT(at(0)("CLUSTER", "SLOT-STATS", "ORDERBY", "cpu-usec"), IsError("ERR Unrecognized sort metric"));
  EXPECT_THAT(at(1)("CLUSTER", "SLOT-STATS", "SLOTSRANGE", kBarSlot, kBarSlot), IsArray({}));

  at(0)("CONFIG", "SET", "cluster-slot-stats-enabled", "mem net");
  at(0)("GET", "bar");
  EXPECT_THAT(StatsOfBar(), testing::ElementsAre("key-count", "1", "memory-bytes", at(0)("MEMORY", "USAGE", "bar").text,
                                                 "network-bytes-in", testing::_, "network-bytes-out", testing::_));
  at(0)("CONFIG", "RESETSTAT");
  at(0)("GET", "bar");
  EXPECT_THAT(StatsOfBar(), testing::ElementsAre("key-count", "1", "memory-bytes", testing::_, "network-bytes-in", "22",
                                                 "network-bytes-out", "7"));
}

TEST_F(SlotCommands, StatsRankSlotsAndBreakTiesByNumber) {
  settings_.cluster_slot_stats.memory = true;
  Form(1);
  Fill("{bar}", 2);
  at(0)("SET", "foo", std::string(1000, 'v'));
  const auto ranked = [&](const char* metric, const char* order) {
    std::vector<int64_t> slots;
    for (const Reply& row : at(0)("CLUSTER", "SLOT-STATS", "ORDERBY", metric, "LIMIT", 3, order).elements)
      slots.push_back(row.elements.at(0).integer());
    return slots;
  };
  EXPECT_THAT(ranked("key-count", "DESC"), testing::ElementsAre(kBarSlot, kFooSlot, 0));
  EXPECT_THAT(ranked("memory-bytes", "DESC"), testing::ElementsAre(kFooSlot, kBarSlot, 0));
  EXPECT_THAT(ranked("key-count", "ASC"), testing::ElementsAre(0, 1, 2));
}

TEST_F(SlotCommands, HotkeysKeepsToTheChosenSlots) {
  Form(2);
  EXPECT_THAT(at(0)("HOTKEYS", "START", "METRICS", 1, "NET", "SLOTS", 1, kFooSlot),
              IsError("ERR slot 12182 not handled by this node"));
  at(0)("HOTKEYS", "START", "METRICS", 1, "NET", "SLOTS", 3, kBarSlot, 1, 2);
  at(0)("GET", "bar");
  at(0)("GET", "b");
  const std::vector<Reply> fields = at(0)("HOTKEYS", "GET").elements.at(0).elements;
  EXPECT_THAT(fields[5], IsArray({IsTexts({"1", "2"}), IsTexts({"5061"})}));
  EXPECT_THAT(fields.back(), IsTexts({"bar", "27"}));
}

TEST_F(SlotCommands, ReplicaOfNoOneIsAnEmptyPrimaryOfItsOwnShard) {
  Form(2);
  Machine& replica = AddReplicaOf(at(0));
  at(0)("SET", "bar", "1");
  network_.RunFor(Seconds(1));
  EXPECT_THAT(at(0)("CLUSTER", "REPLICATE", "NO", "ONE"), IsOk());
  EXPECT_THAT(replica("CLUSTER", "REPLICATE", "NO", "ONE"), IsOk());
  network_.RunFor(Seconds(2));
  EXPECT_THAT(replica("DBSIZE"), IsInteger(0));
  EXPECT_THAT(replica("GET", "bar"), IsError("MOVED 5061 10.0.0.1:6379"));
  EXPECT_THAT(at(0)("GET", "bar"), IsBulk("1"));
  EXPECT_THAT(at(1)("CLUSTER", "SHARDS").elements, testing::SizeIs(3));
  EXPECT_THAT(at(0)("INFO", "replication").text, HasSubstr("connected_slaves:0"));
}

}  // namespace
}  // namespace ketch
