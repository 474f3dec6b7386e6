#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <optional>
#include <string_view>
#include <unordered_map>

#include "context.h"
#include "replica.h"

namespace ketch::replication {

// The replicas of this server, which may itself be one. It gives each a partial or a full sync, and then the history's
// stream.
class Replicas final : private ClientListener {
 public:
  // `on_change` runs when a replica has acknowledged something, or has gone.
  Replicas(Context& context, std::function<void()> on_change);
  ~Replicas();

  const std::list<Replica>& all() const { return replicas_; }

  Introduction& IntroductionOf(const Client& client) { return introductions_[&client]; }

  // Makes the client a replica, which goes on after `offset` if one is given, and otherwise gets a full sync. The
  // history must be recording.
  void Add(Client& client, History& history, std::optional<uint64_t> offset);

  void Acknowledge(const Client& client, uint64_t offset, std::optional<uint64_t> synced_offset);

  // Call it when the history has grown.
  void Send();

  // Call it several times a second.
  void Tick();

  // Afterwards nobody reads the backlog.
  void DropAll(std::string_view reason);

  // The same for those that follow one of the two histories.
  void DropReadersOf(const History& history, std::string_view reason);
  bool HasReaderOf(const History& history) const;

  // Those that are online, and have acknowledged `offset`, have it in their AOF, or are within min-replicas-max-lag.
  size_t CountAcknowledged(uint64_t offset) const;
  size_t CountSynced(uint64_t offset) const;
  size_t CountGood() const;

 private:
  void Forget(Client& client) override;
  void StartSnapshotIfDue();
  bool CanTakeTheData(Replica& replica) const;
  void Tidy();
  void CountMemory();

  Context& context_;
  const std::function<void()> on_change_;
  std::unordered_map<const Client*, Introduction> introductions_;  // Of the clients that are no replicas yet.
  std::list<Replica> replicas_;
  Timer send_timer_;  // For what must not happen in the middle of a command.
};

}  // namespace ketch::replication
