#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>

#include "ketch/base/network.h"
#include "ketch/base/random.h"
#include "support/fake_clock.h"

namespace ketch {

class TestServer;

// A network in the test's own thread, on which each TestServer has an address. A link reaches a server's `port` as one
// of its clients, or else an Acceptor. As with TCP, bytes arrive in order and in pieces of any size, a reader that
// stops slows the writer down, and only a close that gets through tells one end that the other has gone.
//
//   FakeNetwork network(clock, seed);
//   TestServer first(network, "10.0.0.1", first_disk), second(network, "10.0.0.2", second_disk);
//   TestClient(second).Run("REPLICAOF", "10.0.0.1", 6379);
//   ASSERT_TRUE(network.RunUntil([&] { return second.engine().replication().link_up(); }));
//
// Destroying a server is a kill -9. The network must outlive its servers and links.
class FakeNetwork {
 public:
  FakeNetwork(FakeClock& clock, uint64_t seed);
  ~FakeNetwork();

  FakeClock& clock() { return clock_; }
  Random& random() { return random_; }

  // The network as seen from an address. A test can use it to play a server by hand.
  Network& At(const std::string& ip);

  // Runs all servers and delivers all that is due, without moving the clock.
  void Settle();

  // These move the clock, from each thing that falls due to the next. RunUntil returns whether `done` came true.
  void RunFor(Microseconds duration);
  bool RunUntil(const std::function<bool()>& done, Microseconds limit = Seconds(120));

  // How long each piece travels. There is no delay at first.
  void set_delay(Microseconds least, Microseconds most) { delay_ = {least, most}; }

  // Nothing passes between the two, or between the one and any other, until Heal. Links stay open, and their bytes
  // wait.
  void Partition(const std::string& first, const std::string& second);
  void Isolate(const std::string& ip);
  void Heal();

  // The server neither runs nor reads, as under SIGSTOP.
  void Freeze(const std::string& ip, bool frozen = true);

  // Resets all links between the two. The bytes on their way are lost.
  void Cut(const std::string& first, const std::string& second);

  // Resets the links that are a server's clients, which it learns at once. It may come from inside a script.
  void DropClientsOf(const std::string& ip);

  // These let `bytes` more arrive from one at the other, on any links. Then they reset the link, or change one byte.
  void CutAfter(const std::string& from, const std::string& to, size_t bytes);
  void DamageAfter(const std::string& from, const std::string& to, size_t bytes);

  // Forgets those of the above that have yet to happen.
  void CancelFaults() { faults_.clear(); }

  uint64_t bytes_delivered(const std::string& from, const std::string& to) { return delivered_[{from, to}]; }

 private:
  friend class TestServer;
  class AcceptorOnHost;
  class ClientEnd;
  class Host;
  class LinkEnd;
  struct Connection;
  struct End;

  using Route = std::pair<std::string, std::string>;
  struct Fault {
    size_t bytes_left;
    bool cuts;
  };

  void Join(const std::string& ip, TestServer& server);
  void Leave(TestServer& server);

  Host& HostAt(const std::string& ip);
  bool Passes(const std::string& from, const std::string& to);
  SteadyTime Arrival();
  bool Step(Connection& connection);
  bool Establish(Connection& connection);
  bool Launch(End& end);
  bool Deliver(Connection& connection, End& from, End& to);
  SteadyTime NextEvent(SteadyTime limit);

  FakeClock& clock_;
  Random random_;
  std::pair<Microseconds, Microseconds> delay_;
  std::map<std::string, std::unique_ptr<Host>> hosts_;
  std::list<std::shared_ptr<Connection>> connections_;
  std::set<Route> partitions_;
  std::set<std::string> isolated_;
  std::map<Route, Fault> faults_;
  std::map<Route, uint64_t> delivered_;
  uint16_t last_port_ = 0;
};

}  // namespace ketch
