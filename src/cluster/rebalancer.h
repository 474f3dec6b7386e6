#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "cluster_check.h"
#include "remote_server.h"

namespace ketch::cluster {

// CLUSTER REBALANCE. It drives the primaries as their client, with the commands that redis-cli uses, so they may be
// Redis. It works in rounds: ask all what they know, do what is left to do, and ask again. All state that matters is in
// the nodes, so after any interruption a new round, on this node or another, goes on from where things stand.
class Rebalancer {
 public:
  Rebalancer(const Topology& topology, const Settings& settings, const Clock& clock, Network& network, Timers& timers);

  bool active() const { return state_ == State::kRunning || state_ == State::kWaiting; }

  // Requires !active().
  void Start(std::set<NodeId> leaving);

  // Slots that are open stay so, and keep being served, until the next run.
  void Stop();

  // Its lines of CLUSTER INFO.
  std::string Describe() const;

 private:
  enum class State : uint8_t { kIdle, kRunning, kWaiting, kDone, kStopped, kFailed };
  using Replies = std::vector<RemoteReply>;

  // A move that does not depend on its nodes' staying known.
  struct Errand {
    SlotRange slots;
    std::optional<NodeId> from;
    NodeId to;
  };

  void BeginRound();
  void Connect(const Node& node);
  void OnNodeReport(const NodeId& id, const Replies& replies);
  void Plan(const ClusterCheck& check);
  void CloseMark(const ClusterCheck::Mark& mark);

  // The steps of an errand, each of which leads to the next.
  void BeginErrand();
  void OpenSlots(const NodeId& from);
  void ListKeys(const NodeId& from);
  void MoveKeys(const NodeId& from, const Replies& lists);
  void CompareEpochs(const NodeId& from);
  void HandOver(const NodeId& from);
  void CountErrand();
  void NextErrand();

  void SetSlots(const NodeId& id, std::string_view action, const NodeId& other, std::function<void()> then);
  void Send(const NodeId& id, std::function<void(const Replies&)> then);
  void Attempt(FunctionRef<void()> step);
  void NoteProgress();
  void End(State state);

  const Topology& topology_;
  const Settings& settings_;
  const Clock& clock_;
  Network& network_;
  Timers& timers_;
  Timer round_timer_;  // While it is pending, all answers belong to a round that is over.

  State state_ = State::kIdle;
  std::set<NodeId> leaving_;
  std::map<NodeId, std::unique_ptr<RemoteServer>> servers_;
  std::optional<ClusterCheck> check_;
  std::deque<Errand> errands_;

  size_t slots_total_ = 0;
  size_t slots_moved_ = 0;
  uint64_t keys_moved_ = 0;
  SteadyTime last_progress_;
  std::string obstacle_;
};

}  // namespace ketch::cluster
