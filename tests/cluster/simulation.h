#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "ketch/cluster/member.h"
#include "support/fake_clock.h"

namespace ketch::cluster {

// Members without servers, on a network that delays, holds back and resets. Whatever a test does, the simulation fails
// it if an election has two winners, a node votes twice in one, or a vote or epoch leaves before it is on disk.
class Simulation {
 public:
  struct Machine final : DataAge {
    uint64_t offset() const override { return data_offset; }
    bool holds_shard() const override { return true; }
    bool streaming() const override { return true; }
    bool keys_in_flight() const override { return false; }
    std::optional<SteadyTime> last_in_step() const override { return in_step; }
    const Node& self() const { return member->topology().myself(); }

    Settings settings;
    NodeId id;
    std::string disk;
    std::unique_ptr<Member> member;  // Null while it is down.
    uint64_t data_offset = 1;
    std::optional<SteadyTime> in_step;
    int side = 0;  // Only machines on the same side reach each other.
    bool was_replica = false;
  };

  // The first `primaries` share the slots, and the rest are their replicas in turn. With none, all are strangers.
  Simulation(size_t count, size_t primaries, Milliseconds node_timeout, Random& random);
  ~Simulation();

  size_t size() const { return machines_.size(); }
  Machine& operator[](size_t index) { return machines_[index]; }

  // What one machine knows of another.
  Node* View(size_t viewer, size_t subject) { return machines_[viewer].member->topology().Find(machines_[subject].id); }

  // Gives a member orders, and carries its output out.
  void Order(size_t index, const std::function<void(Member&)>& order);

  void Crash(size_t index);
  void Restart(size_t index);
  void SetSide(size_t index, int side);
  void set_longest_delay(Milliseconds delay) { longest_delay_ = delay; }

  // Ends all partitions, and starts all that are down.
  void Heal();

  void RunFor(Milliseconds duration);
  bool RunUntil(const std::function<bool()>& done, Milliseconds limit);

  // Whether all that run serve keys, and name the same owner for each slot, who is running.
  bool Agreed();

  size_t elections_won() const { return winners_.size(); }

 private:
  struct Wire;
  struct Flight {
    std::shared_ptr<Wire> wire;
    size_t to;  // 0 is the end that has dialled.
  };

  void Collect(size_t index);
  void CheckPromises(const Machine& machine, const Message& message);
  void Launch(const Flight& flight, std::shared_ptr<const Message> message);
  void Land(const Flight& flight);

  FakeClock clock_;
  Random& random_;
  Milliseconds tick_period_;
  Milliseconds longest_delay_{5};
  std::vector<Machine> machines_;
  std::vector<std::map<LinkId, Flight>> links_;  // By machine: the way out on each.
  std::multimap<SteadyTime, Flight> in_flight_;
  std::vector<Flight> held_;
  std::map<uint64_t, NodeId> winners_;  // By epoch.
  std::set<std::pair<NodeId, uint64_t>> votes_;
};

}  // namespace ketch::cluster
