#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "ketch/cluster/election.h"
#include "ketch/cluster/gossip.h"

namespace ketch::cluster {

// One node's side of the cluster protocol, as a state machine: messages, ticks and an operator's orders go in, and
// TakeOutput says what to store and to send. It touches no socket, disk or key, so a test can run a hundred of them.
class Member {
 public:
  static constexpr Milliseconds kTickPeriod{100};

  struct Output {
    // The new contents of nodes.conf. No message may leave until they are on disk: it may carry a vote or an epoch.
    std::optional<std::string> nodes_file;
    std::vector<Action> actions;
  };

  // All but the topology must outlive it.
  Member(Topology topology, const Settings& settings, const Clock& clock, Random& random, const DataAge& data);
  Member(const Member&) = delete;
  Member& operator=(const Member&) = delete;

  const Topology& topology() const { return context_.topology; }

  // Whether this node may serve keys.
  bool cluster_up() const { return context_.cluster_up; }

  // For a manual failover. The data's offset must stand still from before the next tick.
  bool writes_paused() const { return election_.successor() != nullptr; }

  bool IsBanned(const NodeId& id) const { return gossip_.IsBanned(id); }
  size_t CountFailureReports(const Node& node) const { return detector_.CountReports(node); }

  void Tick();

  // Names a link that another node has dialled.
  LinkId NewLinkId() { return outbox_.NewLinkId(); }
  void LinkClosed(LinkId link) { outbox_.LinkClosed(link); }

  // Returns whether the sender is a known node. Only then is a publication to be delivered.
  bool Receive(const Arrival& arrival, const Message& message);

  Output TakeOutput();

  // Has the next output hold nodes.conf even if nothing has changed.
  void MarkUnsaved() { stored_version_.reset(); }

  // Sends a publication to all other nodes, or to those of this shard.
  void Publish(MessageType type, std::string_view channel, std::string_view payload);

  // Orders, which the caller has checked.
  void ApplySettings();
  void Meet(const Address& address);
  void Forget(Node& node);
  void Follow(Node& primary);
  void LeaveShard();
  void FailOver(FailoverMode mode);
  void Reset(bool with_new_identity);
  bool BumpEpoch();
  void SetConfigEpoch(uint64_t epoch);
  void AddSlots(const SlotSet& slots);
  void RemoveSlots(const SlotSet& slots);
  void OpenForExport(Slot slot, Node& target) { context_.topology.OpenForExport(slot, target); }
  void OpenForImport(Slot slot, Node& source) { context_.topology.OpenForImport(slot, source); }
  void CloseSlot(Slot slot) { context_.topology.CloseSlot(slot); }
  void NotePrimarysOpenSlots(SlotMarks marks) { context_.topology.SetPrimarysOpenSlots(std::move(marks)); }
  void HandOver(Slot slot, Node& owner);

 private:
  // Reads the clock before a step, and draws the consequences after it.
  class Step;

  void Dispatch(Node& sender, LinkId link, const Message& message);

  Context context_;
  Outbox outbox_{context_};
  FailureDetector detector_{context_, outbox_};
  Gossip gossip_{context_, outbox_, detector_};
  Ownership ownership_{context_, outbox_};
  Election election_{context_, outbox_, ownership_};
  uint16_t bus_port_;  // It stays when the port for clients changes.
  std::optional<uint64_t> stored_version_;
};

}  // namespace ketch::cluster
