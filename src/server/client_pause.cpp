#include "client_pause.h"

#include <algorithm>
#include <utility>

namespace ketch {

ClientPause::ClientPause(Dispatcher& dispatcher, Timers& timers)
    : Gate(Stage::kPause), dispatcher_(dispatcher), timer_(timers, [this] { End(); }) {
  constexpr CommandFlags kFlags = kAdmin | kNoScript | kLoading | kStale;
  static constexpr Command kCommands[] = {
      {.name = "client|pause",
       .syntax = "milliseconds [WRITE|ALL]",
       .summary = "Makes all commands, or all writes, wait for a time.",
       .arity = -3,
       .flags = kFlags,
       .run = Bind<&ClientPause::Pause>},
      {.name = "client|unpause",
       .summary = "Ends a pause.",
       .arity = 2,
       .flags = kFlags,
       .run = Bind<&ClientPause::Unpause>},
  };
  dispatcher.commands().Add(group::kConnection, kCommands, this);
}

void ClientPause::Pause(Call& call) {
  constexpr Milliseconds kLongest = std::chrono::years(100);
  if (call.args.remaining() > 2) call.FailSubcommandSyntax();
  const Bytes length = call.args.Take<Bytes>();
  const bool only_writes = call.args.TakeOption("WRITE");
  if (!call.args.empty() && !call.args.TakeOption("ALL")) Fail("ERR CLIENT PAUSE mode must be WRITE or ALL");

  // A second pause can only make the first longer or stricter.
  end_ =
      std::max(end_, call.now() + std::min(call.ToTimeoutInMilliseconds(length).value_or(Milliseconds(0)), kLongest));
  reads_too_ |= !only_writes;
  timer_.RunAfter(end_ - call.now());
  dispatcher_.AddGate(*this);
  if (call.keyspace.expiry_mode() == ExpiryMode::kRemove) {
    call.keyspace.set_expiry_mode(ExpiryMode::kHide);
    stopped_expiry_ = true;
  }
  call.reply.Ok();
}

void ClientPause::Unpause(Call& call) {
  End();
  call.reply.Ok();
}

void ClientPause::End() {
  timer_.Cancel();
  end_ = Time();
  reads_too_ = false;
  if (std::exchange(stopped_expiry_, false)) dispatcher_.keyspace().set_expiry_mode(ExpiryMode::kRemove);
  dispatcher_.RemoveGate(*this);
  dispatcher_.RetryPostponed();
}

Gate::Verdict ClientPause::Check(Client& client, const Request& request, Origin origin) {
  const bool paused = reads_too_ || EffectiveFlags(client, request).AnyHas(kWrite | kMayReplicate);
  return paused && origin == Origin::kClient ? Postpone() : Pass();
}

}  // namespace ketch
