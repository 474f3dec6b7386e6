#include "ketch/pubsub/monitors.h"

#include <string>

#include <fmt/core.h>

#include "ketch/dispatch/redaction.h"

namespace ketch {
namespace {

std::string SourceOf(const Call& call) {
  if (call.origin == Origin::kScript) return "lua";
  if (call.client.transport == nullptr) return "internal";
  const Transport::Description socket = call.client.transport->Describe();
  return socket.unix_socket ? "unix:" + socket.address.substr(0, socket.address.rfind(':')) : socket.address;
}

}  // namespace

Monitors::Monitors(CommandTable& commands, ClientList& clients, Gates& gates, Hooks<CommandListener>& command_listeners,
                   const Clock& clock)
    : Gate(Stage::kSubscriber), clients_(clients), gates_(gates), command_listeners_(command_listeners), clock_(clock) {
  static constexpr Command kCommands[] = {
      {.name = "monitor",
       .summary = "Shows this connection every command that runs from now on.",
       .arity = 1,
       .flags = kAdmin | kNoScript | kLoading | kStale,
       .run = Bind<&Monitors::Monitor>},
  };
  commands.Add(group::kServer, kCommands, this);
  clients.listeners().Attach(*this);
}

void Monitors::Monitor(Call& call) {
  if (!call.CanBlock()) Fail("ERR MONITOR isn't allowed for DENY BLOCKING client");
  if (call.client.monitoring) return;
  call.client.monitoring = true;
  monitors_.push_back(&call.client);
  command_listeners_.Attach(*this);
  gates_.Add(*this);
  call.reply.Ok();
}

void Monitors::Forget(Client& client) {
  client.monitoring = false;
  if (std::erase(monitors_, &client) == 0 || !monitors_.empty()) return;
  command_listeners_.Detach(*this);
  gates_.Remove(*this);
}

// A monitor could not tell its own data from the commands of others.
Gate::Verdict Monitors::Check(Client& client, const Request& request, Origin /*origin*/) {
  const bool refused = client.monitoring && request.command->Has(kReadOnly | kWrite | kMayReplicate);
  return refused ? Refuse("ERR Replica can't interact with the keyspace") : Pass();
}

// A script is shown before the commands that it runs.
void Monitors::BeforeCommand(const Call& call) {
  if (call.command.Has(kSkipMonitor)) Show(call);
}

void Monitors::AfterCommand(const Call& call, bool /*failed*/) {
  if (!call.command.Has(kSkipMonitor | kAdmin) && call.origin != Origin::kWakeUp) Show(call);
}

void Monitors::Show(const Call& call) {
  if (call.client.role != Client::Role::kUser && call.client.peer != Client::Peer::kPrimary) return;
  const int64_t microseconds = clock_.PreciseNow().time_since_epoch().count();
  std::string line = fmt::format("+{}.{:06} [{} {}]", microseconds / 1'000'000, microseconds % 1'000'000,
                                 call.client.database, SourceOf(call));
  for (const Bytes word : RedactedWords(call.command, call.args.words())) line += ' ' + Quote(word);
  line += "\r\n";
  for (Client* monitor : monitors_) clients_.Notify(*monitor, line);
}

}  // namespace ketch
