#include <algorithm>
#include <set>

#include "ketch/base/text.h"
#include "ketch/hashing/key_slot.h"
#include "ketch/replication/replication.h"
#include "ketch/server/engine.h"
#include "simulation/world.h"

namespace ketch::simulation {
namespace {

class ClusterWorld final : public World {
 public:
  using World::World;

  Host& HomeOf(std::string_view tag) override {
    for (Host& host : hosts_) {
      if (host.is_primary() && OwnerSeenBy(host, tag) == host.ip()) return host;
    }
    return AnyHost();
  }

 private:
  static constexpr size_t kShards = 3;
  static constexpr Seconds kLongestFailover{6};

  // A slot on its way, key by key, as redis-cli moves it. Each end is any member of its shard.
  struct Move {
    Move(std::string_view tag, Host& from, Host& to) : tag(tag), from(&from), to(&to) {}

    std::string_view tag;
    Host* from;
    Host* to;
    std::optional<Connection> migrating;
  };

  void Form() override {
    for (size_t i = 0; i < kShards + 2; ++i) {
      Host& host = AddHost("cluster-enabled yes\ncluster-node-timeout 3000\ncluster-allow-replica-migration no");
      ids_[&host] = host.Ask({"CLUSTER", "MYID"}).text;
      if (i > 0) host.Ask({"CLUSTER", "MEET", hosts_[0].ip(), "6379"});
      if (i >= kShards) continue;
      host.Ask({"CLUSTER", "ADDSLOTSRANGE", std::to_string(i * kSlotCount / kShards),
                std::to_string((i + 1) * kSlotCount / kShards - 1)});
    }
    AwaitAgreement();
    for (size_t i = kShards; i < hosts_.size(); ++i) {
      ASSERT_THAT(hosts_[i].Ask({"CLUSTER", "REPLICATE", ids_[&hosts_[i - kShards]]}), IsOk());
    }
    AwaitAgreement();
  }

  void Operate() override {
    Host& host = AnyHost();
    if (OneIn(2) || host.is_primary()) return move_ ? MoveKeys() : OpenSlot();
    if (Host& primary = HomeOf(AnyTag()); !move_ && OneIn(2)) host.Ask({"CLUSTER", "REPLICATE", ids_[&primary]});
    if (OneIn(3)) return;
    if (OneIn(2)) RunFor(Milliseconds(random().Below(300)));
    Line order = {"CLUSTER", "FAILOVER"};
    if (stormy() && OneIn(2)) order.emplace_back("FORCE");
    coverage()["failovers"] += host.Ask(order).kind == '+';
    last_failover_ = clock_.SteadyNow();
  }

  void Restore() override {
    RunUntil([&] { return clock_.SteadyNow() > last_failover_ + kLongestFailover; });
    AwaitAgreement();
    if (!move_) return;
    for (Host& host : hosts_) {
      host.Ask({"CONFIG", "SET", "maxmemory", "0", "min-replicas-to-write", "0", "maxmemory-clients", "0"});
    }
    for (int tries = 0; move_ && !testing::Test::HasFailure(); ++tries) {
      ASSERT_LT(tries, 1000) << "The slot of " << move_->tag << " cannot be moved.";
      MoveKeys();
      RunFor(Milliseconds(100));
      if (KeysLeft() == 0 && !move_->migrating) CloseSlot();
    }
  }

  bool IsExpendable(Host& host) override { return !host.is_primary(); }

  void OpenSlot() {
    const std::string_view tag = AnyTag();
    Host& from = HomeOf(tag);
    Host* const to = RootOf(AnyHost());
    if (stormy() || !from.is_primary() || to == nullptr || to == &from) return;
    if (clock_.SteadyNow() < last_failover_ + kLongestFailover) return;
    if (OwnerSeenBy(from, tag) != from.ip()) return;  // HomeOf guesses while the owner does not answer.
    move_.emplace(tag, from, *to);
    ++coverage()["migrations"];
    MoveKeys();
  }

  // The slot is opened again each time, as it would be by a tool that has been interrupted.
  void MoveKeys() {
    if (auto& call = move_->migrating; call && !call->closed() && !call->Take()) return;
    move_->migrating.reset();
    Host* const from = RootOf(*move_->from);
    Host* const to = RootOf(*move_->to);
    if (from == nullptr || to == nullptr || from == to) return;
    if (to->Ask({"CLUSTER", "SETSLOT", Slot(), "IMPORTING", ids_[from]}).kind != '+') return;
    if (from->Ask({"CLUSTER", "SETSLOT", Slot(), "MIGRATING", ids_[to]}).kind != '+') return;

    Line keys = from->Ask({"CLUSTER", "GETKEYSINSLOT", Slot(), "10"}).texts();
    if (keys.empty()) return;
    if (OneIn(2)) keys.push_back(Concat({move_->tag, "counter"}));
    if (OneIn(3)) from->Ask({"PEXPIRE", keys.back(), Pick("1 5 30")});
    Line migrate = {"MIGRATE", to->ip(), "6379", "", "0", "1000", "REPLACE", "KEYS"};
    for (const std::string& key : std::set(keys.begin(), keys.end())) migrate.push_back(key);
    move_->migrating.emplace(*from).Send(migrate);
  }

  int64_t KeysLeft() {
    const Reply count = RootOf(*move_->from)->Ask({"CLUSTER", "COUNTKEYSINSLOT", Slot()});
    return count.kind == ':' ? count.integer() : -1;
  }

  void CloseSlot() {
    Host* const to = RootOf(*move_->to);
    for (Host* const host : {to, RootOf(*move_->from)}) {
      const Line order = {"CLUSTER", "SETSLOT", Slot(), "NODE", ids_[to]};
      ASSERT_TRUE(RunUntil([&] { return host->Ask(order).kind == '+'; }, Seconds(5))) << host->Ask(order);
    }
    move_.reset();
    AwaitAgreement();
  }

  std::string Slot() const { return std::to_string(KeySlot(move_->tag)); }

  // A client's view, from a read that has no effect.
  static std::string OwnerSeenBy(Host& host, std::string_view tag) {
    const Reply reply = host.Ask({"TYPE", std::string(tag)});
    if (reply.kind == '+' || reply.text.starts_with("ASK ")) return host.ip();
    if (!reply.text.starts_with("MOVED ")) return "";
    const std::string address = reply.text.substr(reply.text.rfind(' ') + 1);
    return address.substr(0, address.find(':'));
  }

  bool Agree() {
    const auto knows_all = [&](Host& host) {
      const std::string nodes = host.Ask({"CLUSTER", "NODES"}).text;
      const auto listed = [&](const auto& each) { return nodes.find(each.second) != std::string::npos; };
      return std::all_of(ids_.begin(), ids_.end(), listed) && nodes.find("fail") == std::string::npos;
    };
    for (Host& host : hosts_) {
      if (!IsInStep(host) || !knows_all(host)) return false;
      for (const std::string_view tag : CommandGenerator::kTags) {
        if (OwnerSeenBy(host, tag) != HomeOf(tag).ip()) return false;
      }
    }
    return true;
  }

  void AwaitAgreement() {
    for (int waits = 0; !Agree(); ++waits) {
      ASSERT_LT(waits, 200) << "The nodes do not agree:\n" << hosts_[0].Ask({"CLUSTER", "NODES"}).text;
      RunFor(Milliseconds(300));
    }
  }

  std::map<Host*, std::string> ids_;
  std::optional<Move> move_;
  SteadyTime last_failover_ = SteadyTime() - kLongestFailover;
};

}  // namespace

std::unique_ptr<World> MakeCluster(uint64_t seed, Coverage& coverage) {
  return std::make_unique<ClusterWorld>(seed, coverage);
}

}  // namespace ketch::simulation
