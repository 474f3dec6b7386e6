#include "debug_command.h"

#include <algorithm>
#include <array>
#include <thread>

#include "ketch/dispatch/client.h"
#include "ketch/persistence/digest.h"
#include "ketch/persistence/persistence.h"

namespace ketch {
namespace {

constexpr std::string_view kHelp[] = {
    "DEBUG <subcommand> [<arg> ...]. Subcommands are:",
    "DIGEST",
    "    Gives a fingerprint of all the data.",
    "DIGEST-VALUE <key> [<key> ...]",
    "    Gives a fingerprint of each key's value.",
    "LOADAOF",
    "    Syncs the AOF, and replaces the data by what it holds.",
    "RELOAD [NOSAVE]",
    "    Saves the RDB file, and replaces the data by what it holds.",
    "SLEEP <seconds>",
    "    Stops the whole server for this long.",
    "HELP",
    "    Gives this text.",
};

void ExpectPermission(const Call& call) {
  if (call.client.Has(call.settings().enable_debug_command)) return;
  Fail(
      "ERR DEBUG command not allowed. If the enable-debug-command option is set to \"local\", you can run it from a "
      "local "
      "connection, otherwise you need to set this option in the configuration file, and then restart the server.");
}

void Reload(Call& call, FunctionRef<void(Persistence&)> reload) {
  auto& persistence = *static_cast<Persistence*>(OwnerOf(call.command));
  call.args.ExpectEnd();
  if (persistence.loading()) Fail(kLoadingError);
  if (call.origin != Origin::kClient || call.client.role != Client::Role::kUser)
    Fail("ERR Command not allowed inside a transaction");
  call.StateNoEffect();
  try {
    reload(persistence);
  } catch (const OperatorError& error) {
    Fail(Concat({"ERR ", error.what()}));
  }
  call.reply.Ok();
}

void Debug(Call& call) {
  ExpectPermission(call);
  Arguments& args = call.args;
  if (args.TakeOption("RELOAD")) {
    const bool save_first = !args.TakeOption("NOSAVE");
    Reload(call, [&](Persistence& persistence) { persistence.ReloadRdb(save_first); });
  } else if (args.TakeOption("LOADAOF")) {
    Reload(call, [](Persistence& persistence) { persistence.ReloadAof(); });
  } else if (args.remaining() == 1 && args.TakeOption("DIGEST")) {
    call.reply.Status(DigestOfData(call.keyspace));
  } else if (args.TakeOption("DIGEST-VALUE")) {
    call.reply.Array(args.remaining());
    while (!args.empty()) call.reply.Status(DigestOfValue(call.db.table().Find(args.Take<Key>())));
  } else if (args.remaining() == 2 && args.TakeOption("SLEEP")) {
    constexpr double kAYear = 365 * 24 * 3600;
    std::this_thread::sleep_for(std::chrono::duration<double>(std::clamp(args.Take<double>(), 0.0, kAYear)));
    call.reply.Ok();
  } else if (args.remaining() == 1 && args.TakeOption("HELP")) {
    call.reply.Array(std::size(kHelp));
    for (const std::string_view line : kHelp) call.reply.Status(line);
  } else {
    Fail(Concat({"ERR unknown subcommand or wrong number of arguments for '", args.Peek().substr(0, 128),
                 "'. Try DEBUG HELP."}));
  }
}

constexpr Command kCommands[] = {
    {.name = "debug",
     .syntax = "subcommand [argument ...]",
     .summary = "Reloads, fingerprints or stalls the server, for tests.",
     .arity = -2,
     .flags = kAdmin | kNoScript | kLoading | kStale,
     .run = Debug},
};

}  // namespace

void AddDebugCommand(CommandTable& table, Persistence& persistence) {
  table.Add(group::kServer, kCommands, &persistence);
}

}  // namespace ketch
