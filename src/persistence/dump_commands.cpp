#include "ketch/persistence/dump_commands.h"

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "ketch/base/log.h"
#include "ketch/config/settings.h"
#include "ketch/dispatch/call.h"
#include "ketch/dispatch/client.h"
#include "ketch/rdb/damage.h"
#include "ketch/rdb/dump_payload.h"
#include "ketch/types/hash.h"
#include "replay_errors.h"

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

OwnedEntry ToEntry(Call& call, const Payload& payload, Key key, Deadline deadline) {
  try {
    return RestoreValue(payload, key.name, deadline, call.limits());
  } catch (const Unsupported& value) {
    if (call.client.role == Client::Role::kReplay) {
      if (KeyWriter replaced = call.db.Open(key); replaced && call.settings().drop_unsupported_keys) {
        replaced.Delete();
        replaced.Changed(event::kDel);
        call.StateEffect({"DEL", key.name});
      }
      Fail(Concat({kCannotHold, value.what()}));
    }
    LogVerbose("RESTORE refused a value of {}.", value.what());
  } catch (const Damage& damage) {
    LogVerbose("RESTORE refused a payload: at offset {}, {}.", damage.offset(), damage.what());
  }
  Fail("ERR Bad data format");
}

void StateFieldDeadlines(Call& call, Bytes key, const Hash& hash) {
  std::map<Time, std::vector<std::string>> names_by_deadline;
  hash.ForEach([&](const Hash::Field& field) {
    if (field.deadline != kNever) names_by_deadline[field.deadline].push_back(field.name.ToString());
  });
  for (const auto& [deadline, names] : names_by_deadline) {
    const NumberText time(UnixMilliseconds(deadline));
    const NumberText count(names.size());
    std::vector<Bytes> words = {"HPEXPIREAT", key, time, "FIELDS", count};
    words.insert(words.end(), names.begin(), names.end());
    call.StateEffect(words);
  }
}

// Redis and Valkey refuse each other's newer payloads, but they share the older ones, and HPEXPIREAT.
void StateInOldestForm(Call& call, const Entry& entry) {
  rdb::Version version = rdb::kUsualVersion;
  if (entry.type() == ValueType::kStream) {
    version = entry.extras() == 0 ? rdb::kRedis72 : rdb::Version::OldestFor(entry.extras(), rdb::kNewestVersion);
  }
  const NumberText deadline(entry.deadline() ? UnixMilliseconds(*entry.deadline()) : 0);
  const std::string payload = DumpValueIn(entry, call.settings().rdbcompression, version);
  call.StateEffect({"RESTORE", entry.key(), deadline, payload, "REPLACE", "ABSTTL"});
  if (entry.HasTimedFields()) StateFieldDeadlines(call, entry.key(), entry.object<Hash>());
}

void Restore(Call& call) {
  const auto [key, time_to_live, payload] = call.args.Take<Key, Bytes, Bytes>();
  const RestoreOptions options(call.args);
  if (!options.replace && call.db.Inspect(key) != nullptr) Fail("BUSYKEY Target key name already exists.");
  const Deadline deadline = ToDeadline(time_to_live, options.absolute ? Time() : call.now());
  const std::optional<Payload> unsealed = UnsealPayload(payload, call.settings().rdb_version_check);
  if (!unsealed) Fail("ERR DUMP payload version or checksum are wrong");
  OwnedEntry entry = ToEntry(call, *unsealed, key, deadline);

  KeyWriter writer = call.db.Open(key);
  if (!deadline || !call.keyspace.IsPast(*deadline)) {
    writer.Receive(std::move(entry), event::kRestore);
    writer.SetUsage(options.usage);
    if (unsealed->version.number() > rdb::kRedis72.number() || !unsealed->checksummed) {
      if (call.effects_wanted()) StateInOldestForm(call, *writer.entry());
    } else if (deadline && !options.absolute) {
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

constexpr Command kDumpCommands[] = {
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
};

constexpr Command kInternalCommands[] = {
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

void AddDumpCommands(CommandTable& table) {
  table.Add(group::kGeneric, kDumpCommands);
  table.Add({group::kServer.name, category::kKeyspace}, kInternalCommands);
}

}  // namespace ketch
