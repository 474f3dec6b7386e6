#pragma once

#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ketch/config/config.h"
#include "ketch/replication/replication.h"
#include "support/fake_file_system.h"
#include "support/fake_network.h"
#include "support/seeded_test.h"
#include "support/test_server.h"

namespace ketch {

// A server with its disk and a client, which outlast restarts.
class Machine {
 public:
  // `config` is as in a config file.
  Machine(FakeNetwork& network, std::string ip, const std::string& config);

  template <typename... Word>
  Reply Run(const Word&... words) {
    return client_->Run(words...);
  }
  std::string Info(const std::string& field);
  int64_t Count(const std::string& field) { return std::stoll(Info(field)); }

  void Follow(const Machine& primary);

  // Each starts the server again with the settings that it had, as after CONFIG REWRITE.
  enum class Stop { kShutdown, kKill, kPowerCut };
  void Restart(Stop how);

  const std::string& ip() const { return ip_; }
  TestServer& server() { return *server_; }
  TestClient& client() { return *client_; }
  FakeFileSystem& disk() { return *disk_; }
  Replication& replication();

 private:
  void Start(const Settings& settings);

  FakeNetwork& network_;
  std::string ip_;
  std::unique_ptr<FakeFileSystem> disk_ = std::make_unique<FakeFileSystem>();
  std::optional<TestServer> server_;
  std::optional<TestClient> client_;
};

// One end of a link, played by the test.
class Puppet final : public LinkHandler {
 public:
  void Say(std::string_view bytes) const { link->Send(bytes); }
  void OnBytes(std::string_view bytes) override { heard += bytes; }
  void OnClosed(std::string_view /*reason*/) override { closed = true; }

  std::unique_ptr<Link> link;
  std::string heard;
  bool closed = false;
};

class ReplicationTest : public SeededTest {
 protected:
  static constexpr uint16_t kPort = 6379;
  static constexpr const char* kPuppetIp = "10.0.1.1";

  ReplicationTest();
  ~ReplicationTest() override;

  Machine& Add(const std::string& config = "");

  // It has caught up when this returns.
  Machine& AddReplicaOf(Machine& primary, const std::string& config = "");

  // Runs the network until the replica is at the other's offset, and then compares their data.
  testing::AssertionResult CatchesUp(Machine& replica, Machine& primary);

  // The reply to a command that has blocked.
  Reply Await(TestClient& client);

  std::unique_ptr<Puppet> ConnectPuppet(const Machine& server);

  // Gives the machine values of every type.
  static void Fill(Machine& machine);

  FakeClock clock_;
  FakeNetwork network_{clock_, seed_};
  std::deque<Machine> machines_;
};

}  // namespace ketch
