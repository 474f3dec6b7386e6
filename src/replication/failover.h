#pragma once

#include <functional>
#include <optional>
#include <string_view>

#include "context.h"
#include "own_stream.h"
#include "replicas.h"

namespace ketch::replication {

// FAILOVER: a primary and one of its replicas swap roles, and no write is lost. Writes wait until the replica has all
// of them. Then this server follows it, and tells it in PSYNC to take over.
class Failover {
 public:
  struct Roles {
    std::function<void(const HostAndPort&)> hand_over;
    std::function<void()> take_back;
  };

  Failover(Context& context, const Replicas& replicas, const OwnStream& stream, Roles roles);

  bool active() const { return state_ != State::kNone; }
  std::string_view state_name() const;

  // Call it when a replica has acknowledged something.
  void OnProgress();

  // The chosen replica has agreed to take over, or has refused.
  void OnAnswer(bool agreed);

 private:
  enum class State { kNone, kAwaitingReplica, kHandingOver, kRefused };

  void Run(Call& call);
  void CheckTarget(const HostAndPort& target) const;
  void Advance();
  void HandOver(const HostAndPort& target);
  void Abort(std::string_view reason);
  void Finish();

  Context& context_;
  const Replicas& replicas_;
  const OwnStream& stream_;
  const Roles roles_;
  State state_ = State::kNone;
  std::optional<HostAndPort> target_;
  bool force_ = false;
  Timer advance_timer_;  // Roles change between commands.
  Timer deadline_timer_;
};

}  // namespace ketch::replication
