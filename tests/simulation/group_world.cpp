#include <algorithm>

#include "ketch/replication/replication.h"
#include "ketch/server/engine.h"
#include "simulation/world.h"

namespace ketch::simulation {
namespace {

class GroupWorld final : public World {
 public:
  using World::World;

  Host& HomeOf(std::string_view /*tag*/) override {
    const auto primary = std::find_if(hosts_.begin(), hosts_.end(), [](Host& host) { return host.is_primary(); });
    return primary != hosts_.end() ? *primary : AnyMember();
  }

 private:
  static constexpr size_t kMembers = 3;

  // A further replica takes writes of its own. It is never promoted, and nobody follows it.
  void Form() override {
    for (size_t i = 0; i < kMembers; ++i) AddHost("");
    if (OneIn(2)) AddHost("replica-read-only no");
    Promote(hosts_[0]);
    ASSERT_TRUE(RunUntil([&] { return IsInStep(hosts_[1]) && IsInStep(hosts_[2]); }));
  }

  void Operate() override {
    Host& primary = HomeOf({});
    Host& other = AnyMember();
    if (stormy() && OneIn(4)) return Promote(other);
    if (&other == &primary || FailingOver()) return;
    if (OneIn(3)) {
      // It goes its own way for a moment, and returns with a history that the others do not share.
      other.Ask({"REPLICAOF", "NO", "ONE"});
      other.Ask({"SETRANGE", "stray", "0", std::string(random().Below(500'000), 's')});
    }
    Follow(other, primary);
    if (OneIn(2)) return;
    if (OneIn(2)) RunFor(Milliseconds(random().Below(300)));
    if (!primary.is_primary()) return;
    coverage()["failovers"] += primary.Ask({"FAILOVER", "TO", other.ip(), "6379", "TIMEOUT", "1500"}).kind == '+';
  }

  void Restore() override {
    if (stormy()) return Promote(HomeOf({}).settings().replica_read_only ? HomeOf({}) : AnyMember());
    ASSERT_TRUE(RunUntil([&] { return !FailingOver(); })) << "A FAILOVER does not end.";
    ASSERT_EQ(std::count_if(hosts_.begin(), hosts_.end(), [](Host& host) { return host.is_primary(); }), 1);
  }

  bool IsExpendable(Host& host) override { return !host.is_primary() && !IsFailingOver(host); }

  Host& AnyMember() { return hosts_[random().Below(kMembers)]; }
  static bool IsFailingOver(Host& host) { return host.Info("master_failover_state") != "no-failover"; }
  bool FailingOver() { return std::any_of(hosts_.begin(), hosts_.end(), IsFailingOver); }

  // The orders are given from within, since a pause or a load may be in their way.
  static void Follow(Host& replica, Host& primary) {
    Narrate(replica, "follows", {primary.ip()});
    replica.engine().replication().Follow({primary.ip(), 6379});
  }

  void Promote(Host& primary) {
    ++coverage()["promotions"];
    for (Host& host : hosts_) {
      while (IsFailingOver(host) && host.Ask({"FAILOVER", "ABORT"}).kind != '+') RunFor(Milliseconds(50));
    }
    Narrate(primary, "is promoted");
    primary.engine().replication().BecomePrimary();
    Host* direct = nullptr;
    for (Host& host : hosts_) {
      if (&host == &primary) continue;
      const bool chained = direct != nullptr && OneIn(3);
      Follow(host, chained ? *direct : primary);
      if (!chained) direct = &host;
    }
  }
};

}  // namespace

std::unique_ptr<World> MakeGroup(uint64_t seed, Coverage& coverage) {
  return std::make_unique<GroupWorld>(seed, coverage);
}

}  // namespace ketch::simulation
