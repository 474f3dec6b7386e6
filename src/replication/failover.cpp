#include "failover.h"

#include <algorithm>
#include <utility>

#include "ketch/base/log.h"
#include "ketch/dispatch/client_pause.h"

namespace ketch::replication {

Failover::Failover(Context& context, const Replicas& replicas, const OwnStream& stream, Roles roles)
    : context_(context),
      replicas_(replicas),
      stream_(stream),
      roles_(std::move(roles)),
      advance_timer_(context.timers, [this] { Advance(); }),
      deadline_timer_(context.timers,
                      [this] { force_ ? HandOver(*target_) : Abort("no replica has caught up in time"); }) {
  static constexpr Command kCommands[] = {
      {.name = "failover",
       .syntax = "[TO host port [FORCE]] [ABORT] [TIMEOUT milliseconds]",
       .summary = "Swaps roles with a replica, without losing a write.",
       .arity = -1,
       .flags = kAdmin | kNoScript | kStale,
       .run = Bind<&Failover::Run>},
  };
  context.commands.Add(group::kServer, kCommands, this);
}

std::string_view Failover::state_name() const {
  if (state_ == State::kNone) return "no-failover";
  return state_ == State::kAwaitingReplica ? "waiting-for-sync" : "failover-in-progress";
}

void Failover::Run(Call& call) {
  constexpr Milliseconds kLongest = std::chrono::years(100);
  Arguments& args = call.args;
  if (context_.settings.cluster_enabled) Fail("ERR FAILOVER not allowed in cluster mode.");
  if (args.remaining() == 1 && args.TakeOption("ABORT")) {
    if (!active() || call.client.role != Client::Role::kUser) Fail("ERR No failover in progress.");
    Abort("FAILOVER ABORT");
    return call.reply.Ok();
  }

  std::optional<Milliseconds> timeout;
  std::optional<HostAndPort> target;
  bool force = false;
  while (!args.empty()) {
    if (!timeout && args.TakeOption("TIMEOUT", 1)) {
      timeout = std::min(Milliseconds(args.Take<int64_t>()), kLongest);
      if (timeout <= Milliseconds(0)) Fail("ERR FAILOVER timeout must be greater than 0");
    } else if (!target && args.TakeOption("TO", 2)) {
      const auto [host, port] = args.Take<Bytes, int64_t>();
      target = {std::string(host), std::in_range<uint16_t>(port) ? static_cast<uint16_t>(port) : uint16_t{0}};
    } else if (!force && args.TakeOption("FORCE")) {
      force = true;
    } else {
      Fail(kSyntaxError);
    }
  }
  if (active()) Fail("ERR FAILOVER already in progress.");
  if (call.on_replica()) Fail("ERR FAILOVER is not valid when server is a replica.");
  if (replicas_.all().empty()) Fail("ERR FAILOVER requires connected replicas.");
  if (force && (!timeout || !target))
    Fail("ERR FAILOVER with force option requires both a timeout and target HOST and IP.");
  if (target) CheckTarget(*target);

  LogNotice("A failover begins. Writes wait until a replica has caught up.");
  state_ = State::kAwaitingReplica;
  target_ = std::move(target);
  force_ = force;
  if (timeout) deadline_timer_.RunAfter(*timeout);
  context_.pause.PauseWrites(ClientPause::Reason::kFailover, true);
  OnProgress();
  call.reply.Ok();
}

void Failover::CheckTarget(const HostAndPort& target) const {
  const auto found = std::find_if(replicas_.all().begin(), replicas_.all().end(),
                                  [&](const Replica& replica) { return replica.introduction().address == target; });
  if (found == replicas_.all().end()) Fail("ERR FAILOVER target HOST and PORT is not a replica.");
  if (!found->online()) Fail("ERR FAILOVER target replica is not online.");
}

void Failover::OnProgress() {
  if (state_ == State::kAwaitingReplica) advance_timer_.RunAfter({});
}

void Failover::OnAnswer(bool agreed) {
  if (state_ != State::kHandingOver) return;
  if (agreed) return Finish();
  state_ = State::kRefused;
  advance_timer_.RunAfter({});
}

void Failover::Advance() {
  if (state_ == State::kRefused) return Abort("the replica refuses to take over");
  for (const Replica& replica : replicas_.all()) {
    const HostAndPort& address = replica.introduction().address;
    // A replica that has restarted is listed twice until its old link times out, and only the new one counts.
    const bool latest =
        &replica == &*std::find_if(replicas_.all().rbegin(), replicas_.all().rend(),
                                   [&](const Replica& each) { return each.introduction().address == address; });
    const bool caught_up = latest && replica.online() && replica.acknowledged() == stream_.offset();
    if (caught_up && address == target_.value_or(address)) return HandOver(HostAndPort(address));
  }
}

void Failover::HandOver(const HostAndPort& target) {
  LogNotice("Failing over to {}:{}.", target.host, target.port);
  state_ = State::kHandingOver;
  advance_timer_.Cancel();
  deadline_timer_.Cancel();
  roles_.hand_over(target);
}

void Failover::Abort(std::string_view reason) {
  LogWarning("The failover is given up: {}.", reason);
  if (state_ != State::kAwaitingReplica) roles_.take_back();
  Finish();
}

void Failover::Finish() {
  state_ = State::kNone;
  advance_timer_.Cancel();
  deadline_timer_.Cancel();
  context_.pause.PauseWrites(ClientPause::Reason::kFailover, false);
}

}  // namespace ketch::replication
