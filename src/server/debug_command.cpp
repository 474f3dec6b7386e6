#include "debug_command.h"

#include <algorithm>
#include <array>
#include <thread>

#include "active_expiry.h"
#include "cron.h"
#include "debug_keys.h"
#include "debug_protocol.h"
#include "ketch/base/log.h"
#include "ketch/base/numbers.h"
#include "ketch/dispatch/client.h"
#include "ketch/persistence/digest.h"
#include "ketch/persistence/persistence.h"
#include "ketch/replication/replication.h"
#include "ketch/scripting/scripting.h"

namespace ketch {
namespace {

DebugTargets& TargetsOf(const Call& call) { return *static_cast<DebugTargets*>(OwnerOf(call.command)); }

void ExpectPermission(const Call& call) {
  if (call.caller().Has(call.settings().enable_debug_command)) return;
  Fail(
      "ERR DEBUG command not allowed. If the enable-debug-command option is set to \"local\", you can run it from a "
      "local "
      "connection, otherwise you need to set this option in the configuration file, and then restart the server.");
}

void Reload(Call& call, FunctionRef<void(Persistence&)> reload) {
  Persistence& persistence = TargetsOf(call).persistence;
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

void ReloadRdb(Call& call) {
  const bool save_first = !call.args.TakeOption("NOSAVE");
  Reload(call, [&](Persistence& persistence) { persistence.ReloadRdb(save_first); });
}

void ReloadAof(Call& call) {
  Reload(call, [](Persistence& persistence) { persistence.ReloadAof(); });
}

void DigestAll(Call& call) { call.reply.Status(DigestOfData(call.keyspace)); }

void DigestValues(Call& call) {
  call.reply.Array(call.args.remaining());
  while (!call.args.empty()) call.reply.Status(DigestOfValue(call.db.table().Find(call.args.Take<Key>())));
}

void Sleep(Call& call) {
  constexpr double kAYear = 365 * 24 * 3600;
  std::this_thread::sleep_for(std::chrono::duration<double>(std::clamp(call.args.Take<double>(), 0.0, kAYear)));
  call.reply.Ok();
}

void EchoAsError(Call& call) { call.reply.Error(call.args.Take<Bytes>()); }

void WriteToLog(Call& call) {
  LogWarning("DEBUG LOG: {}", call.args.Take<Bytes>());
  call.reply.Ok();
}

void ChangeReplicationId(Call& call) {
  if (TargetsOf(call).persistence.loading()) Fail(kLoadingError);
  LogNotice("Changing the replication ID, so the next sync is a full one.");
  TargetsOf(call).replication.ChangeId();
  call.reply.Ok();
}

// As in Redis, what is no number counts as 0.
bool TakeSwitch(Call& call) { return ParseInteger(call.args.Take<Bytes>()).value_or(0) != 0; }

void PauseCron(Call& call) {
  const bool paused = TakeSwitch(call);
  TargetsOf(call).cron.set_paused(paused);
  TargetsOf(call).persistence.PauseSavePoints(paused);
  call.reply.Ok();
}

void SetActiveExpiry(Call& call) {
  TargetsOf(call).expiry.set_enabled(TakeSwitch(call));
  call.reply.Ok();
}

void RelaxScripts(Call& call) {
  TargetsOf(call).scripting.AllowSafeNesting(TakeSwitch(call));
  call.reply.Ok();
}

void ListDebugSubcommands(Call& call);

// COMMAND and ACL know DEBUG as one command, so these are no rows of the command table.
struct DebugSubcommand {
  std::string_view name;
  std::string_view syntax;
  std::string_view summary;
  size_t fewest_arguments = 0;
  size_t most_arguments = 0;
  void (*run)(Call&) = nullptr;
  CommandFlags flags = 0;
};

constexpr DebugSubcommand kSubcommands[] = {
    {"CHANGE-REPL-ID", "", "Takes a new replication ID, so that the next sync is a full one.", 0, 0,
     ChangeReplicationId},
    {"DIGEST", "", "Gives a fingerprint of all the data.", 0, 0, DigestAll},
    {"DIGEST-VALUE", "<key> [<key> ...]", "Gives a fingerprint of each key's value.", 0, SIZE_MAX, DigestValues},
    {"ERROR", "<text>", "Answers with this error.", 1, 1, EchoAsError},
    {"LOADAOF", "", "Syncs the AOF, and replaces the data by what it holds.", 0, SIZE_MAX, ReloadAof},
    {"LOG", "<text>", "Writes a line to the log.", 1, 1, WriteToLog},
    {"OBJECT", "<key>", "Tells how a value is stored.", 1, 1, DebugObject},
    {"PAUSE-CRON", "<0|1>", "Pauses expiry, rehashing, idle timeouts and save points.", 1, 1, PauseCron},
    {"POPULATE", "<count> [<prefix>] [<size>]", "Makes strings named prefix:0, prefix:1 and so on.", 1, 3,
     DebugPopulate, kWrite | kDenyOom},
    {"PROTOCOL", "<type>", "Answers with a sample of a type of RESP.", 1, 1, DebugProtocol},
    {"RELOAD", "[NOSAVE]", "Saves the RDB file, and replaces the data by what it holds.", 0, SIZE_MAX, ReloadRdb},
    {"SDSLEN", "<key>", "Gives the lengths and allocations of a key and its string.", 1, 1, DebugStringSizes},
    {"SET-ACTIVE-EXPIRE", "<0|1>", "With 0, what has expired stays until a command meets it.", 1, 1, SetActiveExpiry},
    {"SET-DISABLE-DENY-SCRIPTS", "<0|1>", "With 1, scripts may call DEBUG and CONFIG GET.", 1, 1, RelaxScripts},
    {"SLEEP", "<seconds>", "Stops the whole server for this long.", 1, 1, Sleep},
    {"HELP", "", "Gives this text.", 0, 0, ListDebugSubcommands},
};

void ListDebugSubcommands(Call& call) {
  call.reply.Array(1 + 2 * std::size(kSubcommands));
  call.reply.Status("DEBUG <subcommand> [<arg> ...]. Subcommands are:");
  for (const DebugSubcommand& subcommand : kSubcommands) {
    call.reply.Status(Trim(Concat({subcommand.name, " ", subcommand.syntax})));
    call.reply.Status(Concat({"    ", subcommand.summary}));
  }
}

const DebugSubcommand* FindDebugSubcommand(Words words) {
  const size_t count = words.size() - 2;
  for (const DebugSubcommand& subcommand : kSubcommands) {
    const bool fits = count >= subcommand.fewest_arguments && count <= subcommand.most_arguments;
    if (fits && EqualsIgnoreCase(words[1], subcommand.name)) return &subcommand;
  }
  return nullptr;
}

CommandFlags FlagsOfSubcommand(const void* /*owner*/, Words words, CommandFlags flags) {
  const DebugSubcommand* const subcommand = FindDebugSubcommand(words);
  if (subcommand == nullptr || subcommand->flags == 0) return flags;
  return (flags & ~(kLoading | kStale | kNestsSafely)) | subcommand->flags;
}

void Debug(Call& call) {
  ExpectPermission(call);
  const auto name = call.args.Take<Bytes>();
  const DebugSubcommand* const subcommand = FindDebugSubcommand(call.args.words());
  if (subcommand == nullptr) {
    Fail(Concat(
        {"ERR unknown subcommand or wrong number of arguments for '", name.substr(0, 128), "'. Try DEBUG HELP."}));
  }
  subcommand->run(call);
}

constexpr Command kCommands[] = {
    {.name = "debug",
     .syntax = "subcommand [argument ...]",
     .summary = "Inspects, fills, reloads or stalls the server, for tests.",
     .arity = -2,
     .flags = kAdmin | kNoScript | kLoading | kStale | kNestsSafely,
     .refine_flags = FlagsOfSubcommand,
     .run = Debug},
};

}  // namespace

void AddDebugCommand(CommandTable& table, DebugTargets& targets) { table.Add(group::kServer, kCommands, &targets); }

}  // namespace ketch
