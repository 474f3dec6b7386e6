#include "ketch/dispatch/client_pause.h"

#include <algorithm>

#include "ketch/dispatch/client.h"

namespace ketch {

ClientPause::ClientPause(CommandTable& commands, Gates& gates, Keyspace& keyspace, Timers& timers)
    : Gate(Stage::kPause), gates_(gates), keyspace_(keyspace), timer_(timers, [this] { End(); }) {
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
  commands.Add(group::kConnection, kCommands, this);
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
  Update();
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
  Update();
}

void ClientPause::PauseWrites(Reason reason, bool paused) {
  reasons_[static_cast<size_t>(reason)] = paused;
  Update();
}

void ClientPause::Update() {
  keyspace_.set_expiry_paused(paused());
  gates_.Set(*this, paused());
  gates_.RetryPostponed();
}

void ClientPause::Describe(InfoWriter& out) const {
  const bool for_shutdown = reasons_[static_cast<size_t>(Reason::kShutdown)];
  const std::string_view of_server = for_shutdown         ? "shutdown_in_progress"
                                     : paused_by_server() ? "failover_in_progress"
                                                          : "none";
  out.Field("paused_reason", paused_by_client() ? "client_pause" : of_server);
  out.Field("paused_actions", reads_too_ ? "all" : paused() ? "write" : "none");
  out.Field("paused_timeout_milliseconds", std::max(end_ - keyspace_.now(), Milliseconds(0)).count());
}

Gate::Verdict ClientPause::Check(Client& client, const Request& request, Origin origin) {
  const bool held = reads_too_ || EffectiveFlags(client, request).AnyHas(kWrite | kMayReplicate);
  return held && origin == Origin::kClient && client.peer != Client::Peer::kReplica ? Postpone() : Pass();
}

}  // namespace ketch
