#include "ketch/persistence/dump_commands.h"

#include <optional>

#include "ketch/base/log.h"
#include "ketch/config/settings.h"
#include "ketch/dispatch/call.h"
#include "ketch/rdb/damage.h"
#include "ketch/rdb/dump_payload.h"

namespace ketch {
namespace {

void Dump(Call& call) {
  const Entry* const entry = call.db.Find(call.args.Take<Key>());
  if (entry == nullptr) return call.reply.Null();
  call.reply.Bulk(DumpValue(*entry, call.settings().rdbcompression));
}

struct RestoreOptions {
  explicit RestoreOptions(Arguments& args) {
    while (!args.empty()) {
      if (args.TakeOption("REPLACE")) {
        replace = true;
      } else if (args.TakeOption("ABSTTL")) {
        absolute = true;
      } else if (!usage.frequency && args.TakeOption("IDLETIME", 1)) {
        const auto seconds = args.Take<int64_t>();
        if (seconds < 0) Fail("ERR Invalid IDLETIME value, must be >= 0");
        usage.idle_seconds = seconds;
      } else if (!usage.idle_seconds && args.TakeOption("FREQ", 1)) {
        const auto frequency = args.Take<int64_t>();
        if (frequency < 0 || frequency > UINT8_MAX) Fail("ERR Invalid FREQ value, must be >= 0 and <= 255");
        usage.frequency = static_cast<uint8_t>(frequency);
      } else {
        Fail(kSyntaxError);
      }
    }
  }

  bool replace = false;
  bool absolute = false;
  KeyUsage usage;
};

Deadline ToDeadline(Bytes word, Time origin) {
  const int64_t milliseconds = ToInteger(word);
  if (milliseconds < 0) Fail("ERR Invalid TTL value, must be >= 0");
  if (milliseconds == 0) return std::nullopt;
  const std::optional<int64_t> deadline = CheckedAdd(UnixMilliseconds(origin), milliseconds);
  if (!deadline) Fail("ERR invalid expire time in 'restore' command");
  return FromUnixMilliseconds(*deadline);
}

OwnedEntry ToEntry(Bytes payload, Key key, Deadline deadline, const EncodingLimits& limits) {
  const std::optional<std::string_view> body = UnsealPayload(payload);
  if (!body) Fail("ERR DUMP payload version or checksum are wrong");
  try {
    return RestoreValue(*body, key.name, deadline, limits);
  } catch (const Damage& damage) {
    LogVerbose("RESTORE refused a payload: at offset {}, {}.", damage.offset(), damage.what());
    Fail("ERR Bad data format");
  }
}

void Restore(Call& call) {
  const auto [key, time_to_live, payload] = call.args.Take<Key, Bytes, Bytes>();
  const RestoreOptions options(call.args);
  if (!options.replace && call.db.Inspect(key) != nullptr) Fail("BUSYKEY Target key name already exists.");
  const Deadline deadline = ToDeadline(time_to_live, options.absolute ? Time() : call.now());
  OwnedEntry entry = ToEntry(payload, key, deadline, call.limits());

  KeyWriter writer = call.db.Open(key);
  if (!deadline || !call.keyspace.IsPast(*deadline)) {
    writer.Receive(std::move(entry), event::kRestore);
    writer.SetUsage(options.usage);
    if (deadline && !options.absolute) {
      call.StateEffect({"RESTORE", key.name, NumberText(UnixMilliseconds(*deadline)), payload, "REPLACE", "ABSTTL"});
    }
  } else if (writer) {
    writer.Delete();
    writer.Changed(event::kDel);
    call.StateEffect({"DEL", key.name});
  }
  call.reply.Ok();
}

constexpr std::string_view kRestoreSyntax =
    "key ttl serialized-value [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]";

constexpr Command kCommands[] = {
    {.name = "dump",
     .syntax = "key",
     .summary = "Gives a key's value in the form that RESTORE takes.",
     .arity = 2,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .tips = "nondeterministic_output",
     .run = Dump},
    {.name = "restore",
     .syntax = kRestoreSyntax,
     .summary = "Creates a key from what DUMP gave.",
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .categories = category::kDangerous,
     .keys = {OneKey(kOverwritesKey | kUpdate)},
     .run = Restore},
    {.name = "restore-asking",
     .syntax = kRestoreSyntax,
     .summary = "RESTORE, into a slot that is being imported.",
     .arity = -4,
     .flags = kWrite | kDenyOom | kAsking,
     .categories = category::kDangerous,
     .keys = {OneKey(kOverwritesKey | kUpdate)},
     .run = Restore},
};

}  // namespace

void AddDumpCommands(CommandTable& table) { table.Add(group::kGeneric, kCommands); }

}  // namespace ketch
