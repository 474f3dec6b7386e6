#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "bus.h"
#include "ketch/cluster/cluster.h"
#include "ketch/dispatch/command_listener.h"
#include "ketch/pubsub/channels.h"
#include "ketch/replication/shard_member.h"
#include "migrations.h"
#include "rebalancer.h"
#include "router.h"
#include "slot_stats.h"

namespace ketch::cluster {

// This server as a node of a cluster. It gives a Member its disk, its bus and its ticks, and keeps the server's role,
// keys and clients in line with what the member decides.
class LocalNode final : private DataAge, private ShardMember, private CommandListener, private Channels::Relay {
 public:
  LocalNode(const Cluster::Services& services, const Migrations& migrations);
  ~LocalNode();

  Member& member() { return member_; }
  const Topology& topology() const { return member_.topology(); }
  Bus& bus() { return bus_; }
  Rebalancer& rebalancer() { return rebalancer_; }
  const SlotStats& slot_stats() const { return slot_stats_; }
  void ResetStats();

  // It tells this process from any other, also from one that was the same node.
  std::string_view run_id() const { return run_id_; }

  const Migrations& migrations() const { return migrations_; }

  uint64_t offset() const override;

  // Those in flight included, so that the slot is not handed over before they have landed.
  size_t CountKeys(Slot slot) const;

  // Must follow a command's orders to the member. Their effects are on disk before its reply, or its transaction's or
  // script's, can leave. It may end the command with an error.
  void Commit(Call& call);

  // Follows the primary that the topology names, or stops following. Commit does so too, but perhaps later.
  void TakeUpRole();

 private:
  bool holds_shard() const override;
  bool streaming() const override;
  bool keys_in_flight() const override { return migrations_.busy(); }
  std::optional<SteadyTime> last_in_step() const override;
  void OnLoaded() override;
  std::string_view node_id() const override { return topology().myself().id.text(); }
  std::string NoteForReplicas() const override { return topology().ShardsOpenSlots().ToText(); }
  void OnNoteFromPrimary(std::string_view note) override;
  void AfterCommand(const Call& call, bool failed) override;
  void Forward(bool shard, std::string_view channel, std::string_view message) override;

  Topology LoadTopology();
  void AdoptStrayKeys();
  bool LoadedDataIsOfShard() const;
  bool FollowsItsPrimary() const;
  void Tick();
  void Settle();
  bool Flush();
  void Save();
  void MoveNodesFile();
  void Reconcile();
  void DropLostSlots();

  Cluster::Services services_;
  const Settings& settings_;
  const Migrations& migrations_;
  std::string path_;
  std::unique_ptr<FileLock> lock_;
  Member member_;
  Bus bus_;
  Router router_;
  Rebalancer rebalancer_;
  SlotStats slot_stats_;
  std::string run_id_;
  Timer tick_timer_;
  Timer settle_timer_;

  std::optional<std::string> unsaved_;  // What nodes.conf should hold.
  std::string save_error_;
  std::string sent_note_;

  std::optional<NodeId> followed_;    // The node whose address replication was last given.
  std::optional<NodeId> data_shard_;  // Whose data this node has last held.

  // What the server has been brought in line with.
  struct Applied {
    bool operator==(const Applied&) const = default;

    uint64_t version = 0;
    bool up = false;
    bool paused = false;
  } applied_;
  SlotSet shard_slots_;
};

}  // namespace ketch::cluster
