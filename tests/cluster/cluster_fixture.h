#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "support/fake_file_system.h"
#include "support/fake_network.h"
#include "support/seeded_test.h"
#include "support/test_server.h"

namespace ketch {

// Whole servers on a fake network, at 10.0.0.1, 10.0.0.2 and so on.
class ClusterTest : public SeededTest {
 protected:
  struct Machine {
    template <typename... Word>
    Reply operator()(const Word&... words) {
      return client->Run(words...);
    }

    // One field of CLUSTER INFO.
    std::string Field(const std::string& name);

    std::string ip;
    std::string id;
    Settings settings;
    FakeFileSystem disk;
    std::unique_ptr<TestServer> server;
    std::unique_ptr<TestClient> client;
  };

  // "bar" is in slot 5061, and "foo" in slot 12182.
  static constexpr int kBarSlot = 5061;
  static constexpr int kFooSlot = 12182;

  ClusterTest();
  ~ClusterTest() override;

  // Starts a server with `settings_`. A cluster node meets the first.
  Machine& Add();

  // Primaries with equal ranges of slots, in order.
  void Form(size_t primaries);
  Machine& AddReplicaOf(Machine& primary);

  void Start(Machine& machine);
  void CutPower(Machine& machine);

  // Until all that run know each other, and say that the cluster is up if `up`.
  void AwaitCluster(bool up = true);

  // Runs a command that may have to wait for other servers.
  Reply Await(TestClient& client, const std::vector<std::string>& words);

  // As a cluster client does. Gives an error if the node that it is sent to is down.
  Reply Route(const std::vector<std::string>& words);

  void OpenSlot(int slot, Machine& from, Machine& to);

  Machine& at(size_t index) { return machines_[index]; }

  FakeClock clock_;
  FakeNetwork network_{clock_, seed_};
  Settings settings_;
  std::deque<Machine> machines_;
};

}  // namespace ketch
