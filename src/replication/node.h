#pragma once

#include <optional>

#include "context.h"
#include "failover.h"
#include "ketch/statistics/rate_meter.h"
#include "local_deadlines.h"
#include "own_stream.h"
#include "primary_link.h"
#include "replicas.h"
#include "waits.h"

namespace ketch::replication {

// This server's role: it holds the parts, sets them to work as the role requires, and refuses what the role forbids.
class Node final : private Gate {
 public:
  Node(Config& config, Dispatcher& dispatcher, const Replication::Services& services);
  ~Node();

  // With `take_over` the primary is as yet a replica of this server, and is told to change places.
  void Follow(const HostAndPort& primary, bool take_over = false);
  void BecomePrimary();
  const std::optional<HostAndPort>& primary() const { return primary_; }

  // The one that a replica can follow.
  History& HistoryFor(const Introduction& replica);

  // Makes it record, for its first replica.
  void EnsureRecording(History& history);

  Context context;
  Replicas replicas;
  OwnStream stream;
  OwnStream restated_stream;
  PrimaryLink link;
  Waits waits;
  Failover failover;
  LocalDeadlines local_deadlines;
  RateMeter input_rate{context.timers, [this] { return context.stats.bytes_in; }};
  RateMeter output_rate{context.timers, [this] { return context.stats.bytes_out; }};

 private:
  void OnLoaded(const std::optional<ReplicationPosition>& position);
  void TakeUpRole();
  void StepDown();
  void ReleaseBlockedClients();

  // Whether the client wants to be sent to the primary for what only that should serve.
  bool Redirects(const Client& client) const;
  std::string_view RedirectError();

  void Tick();
  void UpdateGate();
  Verdict Check(Client& client, const Request& request, Origin origin) override;

  Config& config_;
  std::optional<HostAndPort> primary_;
  bool loaded_ = false;
  std::string redirect_error_;
  Timer tick_timer_;
  Timer step_down_timer_;
};

}  // namespace ketch::replication
