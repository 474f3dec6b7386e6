#include "cluster/cluster_fixture.h"

#include <algorithm>

#include "ketch/base/log.h"
#include "ketch/base/text.h"
#include "ketch/hashing/key_slot.h"

namespace ketch {

std::string ClusterTest::Machine::Field(const std::string& name) {
  const std::string info = client->Run("CLUSTER", "INFO").text;
  const size_t start = info.find(name + ":");
  if (start == std::string::npos) return "";
  return info.substr(0, info.find('\r', start)).substr(start + name.size() + 1);
}

ClusterTest::ClusterTest() {
  SetLogLevel(LogLevel::kNothing);
  settings_.cluster_enabled = true;
  settings_.cluster_node_timeout = 1000;
  settings_.save.clear();
  settings_.appendonly = false;
  settings_.repl_diskless_sync_delay = 0;
}

ClusterTest::~ClusterTest() {
  machines_.clear();
  SetLogLevel(LogLevel::kNotice);
}

void ClusterTest::Start(Machine& machine) {
  machine.server = std::make_unique<TestServer>(network_, machine.ip, machine.disk, machine.settings);
  machine.client = std::make_unique<TestClient>(*machine.server);
}

void ClusterTest::CutPower(Machine& machine) {
  FakeFileSystem left = machine.disk.AfterPowerCut();
  machine.client.reset();
  machine.server.reset();
  machine.disk = std::move(left);
}

ClusterTest::Machine& ClusterTest::Add() {
  Machine& machine = machines_.emplace_back();
  machine.ip = "10.0.0." + std::to_string(machines_.size());
  machine.settings = settings_;
  Start(machine);
  if (!settings_.cluster_enabled) return machine;
  machine.id = machine("CLUSTER", "MYID").text;
  if (machines_.size() > 1) EXPECT_THAT(machine("CLUSTER", "MEET", at(0).ip, 6379), IsOk());
  return machine;
}

void ClusterTest::Form(size_t primaries) {
  for (size_t index = 0; index < primaries; ++index) {
    Add()("CLUSTER", "ADDSLOTSRANGE", index * kSlotCount / primaries, (index + 1) * kSlotCount / primaries - 1);
  }
  AwaitCluster();
}

ClusterTest::Machine& ClusterTest::AddReplicaOf(Machine& primary) {
  Machine& replica = Add();
  AwaitCluster();
  EXPECT_THAT(replica("CLUSTER", "REPLICATE", primary.id), IsOk());
  EXPECT_TRUE(network_.RunUntil([&] { return replica("ROLE").elements.at(3).text == "connected"; }));
  return replica;
}

void ClusterTest::AwaitCluster(bool up) {
  const auto ready = [&](Machine& machine) {
    if (!machine.server) return true;
    const std::string nodes = machine("CLUSTER", "NODES").text;
    const auto known = [&](const Machine& other) { return nodes.find(other.id) != std::string::npos; };
    return std::all_of(machines_.begin(), machines_.end(), known) && (!up || machine.Field("cluster_state") == "ok");
  };
  for (int waits = 0; !std::all_of(machines_.begin(), machines_.end(), ready); ++waits) {
    ASSERT_LT(waits, 100) << at(0)("CLUSTER", "NODES").text;
    network_.RunFor(Milliseconds(300));
  }
}

Reply ClusterTest::Await(TestClient& client, const std::vector<std::string>& words) {
  Reply reply = client.RunWords(words);
  if (reply.raw.empty()) network_.RunUntil([&] { return !(reply = client.Read()).raw.empty(); });
  return reply;
}

Reply ClusterTest::Route(const std::vector<std::string>& words) {
  Machine* machine =
      &*std::find_if(machines_.begin(), machines_.end(), [](Machine& each) { return each.server != nullptr; });
  Reply reply;
  for (int hops = 0; hops < 5 && machine->server; ++hops) {
    if (reply.text.starts_with("ASK ")) (*machine)("ASKING");
    reply = Await(*machine->client, words);
    if (reply.kind != '-' || !(reply.text.starts_with("MOVED ") || reply.text.starts_with("ASK "))) break;
    machine = &at(std::stoul(reply.text.substr(reply.text.rfind('.') + 1)) - 1);
  }
  return reply;
}

void ClusterTest::OpenSlot(int slot, Machine& from, Machine& to) {
  ASSERT_THAT(to("CLUSTER", "SETSLOT", slot, "IMPORTING", from.id), IsOk());
  ASSERT_THAT(from("CLUSTER", "SETSLOT", slot, "MIGRATING", to.id), IsOk());
}

}  // namespace ketch
