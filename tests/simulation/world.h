#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "simulation/host.h"
#include "simulation/users.h"

namespace ketch::simulation {

// How often each thing has happened, to show that a run was not idle.
using Coverage = std::map<std::string, int64_t>;

// Whole servers with their users, their operator and their faults, all from one seed. A subclass arranges the servers.
//
// Calm and storms take turns. In a calm, only what is documented to lose nothing happens to a primary. In a storm,
// anything does. After each, all is mended, and must then come to rest with the invariants of architecture.md intact.
class World {
 public:
  World(uint64_t seed, Coverage& coverage);
  virtual ~World();

  // A violation is a failure of the running test.
  void Run(int seasons, int steps_in_each);

  Random& random() { return random_; }
  bool OneIn(uint64_t odds) { return random_.Below(odds) == 0; }
  std::string_view AnyTag() { return CommandGenerator::kTags[random_.Below(std::size(CommandGenerator::kTags))]; }
  CommandGenerator MakeGenerator(const CommandGenerator::Filter& wanted);

  Host& AnyHost() { return hosts_[random_.Below(hosts_.size())]; }
  Host& HostAt(std::string_view ip);

  // The primary that takes itself for the home of keys with this tag, or any host if none does.
  virtual Host& HomeOf(std::string_view tag) = 0;

  // The usual limit outlasts the longest wait before a failed save or rewrite is tried again.
  bool RunUntil(const std::function<bool()>& done, Microseconds limit = Seconds(120));
  void RunFor(Microseconds duration);

  bool stormy() const { return stormy_; }
  Coverage& coverage() { return coverage_; }

 protected:
  // With random limits and persistence, and then `config`.
  Host& AddHost(const std::string& config);

  virtual void Form() = 0;

  // One step of the operator's, which may lose data only in a storm.
  virtual void Operate() = 0;

  // Leaves each key with one primary, which all agree on.
  virtual void Restore() = 0;

  // Whether even a calm may crash or stall it.
  virtual bool IsExpendable(Host& host) = 0;

  // The end of a chain of replicas, or null for a circle.
  Host* RootOf(Host& host);

  bool IsInStep(Host& host);

  // One of the words, or one of the lines.
  std::string Pick(std::string_view choices, char separator = ' ');

  FakeClock clock_;
  FakeNetwork network_;
  std::deque<Host> hosts_;
  std::vector<Counter*> counters_;

 private:
  void Step();
  void Interleave(Host& host);
  void Administer(Host& host);
  void AfflictDisk(Host& host);
  void AfflictNetwork(Host& host);
  void Crash(Host& host);
  void ComeToRest();
  void Audit(Host& host);
  void CheckPositions();
  void Tally(Host& host);

  Random random_;
  Coverage& coverage_;
  std::string common_config_;
  std::vector<std::unique_ptr<User>> users_;
  bool stormy_ = false;
  std::map<std::pair<std::string, uint64_t>, Fingerprints> data_by_position_;
};

// A primary with replicas and their replicas, which swap roles.
std::unique_ptr<World> MakeGroup(uint64_t seed, Coverage& coverage);

// Three shards, between which slots and replicas move.
std::unique_ptr<World> MakeCluster(uint64_t seed, Coverage& coverage);

}  // namespace ketch::simulation
