#include "replication/machines.h"

#include <cstdlib>

#include "ketch/base/log.h"
#include "ketch/config/config_loader.h"
#include "ketch/server/engine.h"

namespace ketch {

Machine::Machine(FakeNetwork& network, std::string ip, const std::string& config)
    : network_(network), ip_(std::move(ip)) {
  ConfigLoader loader;
  loader.ReadText("save \"\"\nrepl-diskless-sync-delay 0\n" + config, "the test");
  Start(loader.settings());
}

void Machine::Start(const Settings& settings) { client_.emplace(server_.emplace(network_, ip_, *disk_, settings)); }

Replication& Machine::replication() { return server_->engine().replication(); }

std::string Machine::Info(const std::string& field) {
  const std::string text = server_->engine().info().Render({});
  const size_t start = text.find("\n" + field + ":");
  if (start == std::string::npos) return "(none)";
  const std::string rest = text.substr(start + field.size() + 2);
  return rest.substr(0, rest.find('\r'));
}

void Machine::Follow(const Machine& primary) { EXPECT_EQ(Run("REPLICAOF", primary.ip(), 6379).kind, '+'); }

void Machine::Restart(Stop how) {
  const Settings settings = server_->engine().config().settings();
  if (how == Stop::kShutdown) {
    server_->engine().RequestShutdown({});
    EXPECT_TRUE(network_.RunUntil([&] { return server_->engine().stopped(); }));
  }
  auto disk = std::make_unique<FakeFileSystem>(how == Stop::kPowerCut ? disk_->AfterPowerCut(&network_.random())
                                                                      : disk_->AfterKill());
  client_.reset();
  server_.reset();
  disk_ = std::move(disk);
  Start(settings);
}

// The logs of so many servers would drown the results.
ReplicationTest::ReplicationTest() {
  SetLogLevel(std::getenv("KETCH_LOG") != nullptr ? LogLevel::kNotice : LogLevel::kNothing);
}
ReplicationTest::~ReplicationTest() {
  machines_.clear();
  SetLogLevel(LogLevel::kNotice);
}

Machine& ReplicationTest::Add(const std::string& config) {
  return machines_.emplace_back(network_, "10.0.0." + std::to_string(machines_.size() + 1), config);
}

Machine& ReplicationTest::AddReplicaOf(Machine& primary, const std::string& config) {
  Machine& replica = Add(config);
  replica.Follow(primary);
  EXPECT_TRUE(CatchesUp(replica, primary));
  return replica;
}

testing::AssertionResult ReplicationTest::CatchesUp(Machine& replica, Machine& primary) {
  const bool in_step = network_.RunUntil([&] {
    return replica.replication().link_up() && replica.replication().offset() == primary.replication().offset() &&
           replica.Info("master_replid") == primary.Info("master_replid");
  });
  if (!in_step) return testing::AssertionFailure() << replica.ip() << " has not caught up with " << primary.ip();
  auto ours = replica.server().Contents();
  const auto theirs = primary.server().Contents();
  for (const auto& [key, value] : theirs) {
    if (ours[key] != value) return testing::AssertionFailure() << key << " is " << ours[key] << " and not " << value;
  }
  if (ours.size() != theirs.size()) return testing::AssertionFailure() << replica.ip() << " has keys of its own";
  return testing::AssertionSuccess();
}

Reply ReplicationTest::Await(TestClient& client) {
  Reply reply;
  network_.RunUntil([&] { return !(reply = client.Read()).raw.empty(); });
  return reply;
}

std::unique_ptr<Puppet> ReplicationTest::ConnectPuppet(const Machine& server) {
  auto puppet = std::make_unique<Puppet>();
  puppet->link = network_.At(kPuppetIp).Connect(server.ip(), kPort, Security::kPlain, *puppet);
  return puppet;
}

void ReplicationTest::Fill(Machine& machine) {
  machine.Run("SET", "string", "value", "EX", 100000);
  machine.Run("HSET", "hash", "field", 1);
  machine.Run("HEXPIRE", "hash", 100000, "FIELDS", 1, "field");
  machine.Run("RPUSH", "list", "a", "b");
  machine.Run("SADD", "set", "a", 2);
  machine.Run("ZADD", "zset", "1.5", "a");
  machine.Run("XADD", "stream", "*", "field", 1);
  machine.Run("FUNCTION", "LOAD", "#!lua name=library\nredis.register_function('one', function() return 1 end)");
}

}  // namespace ketch
