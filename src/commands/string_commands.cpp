#include <optional>

#include "families.h"
#include "string_options.h"
#include "string_values.h"

namespace ketch {
namespace {
namespace string_commands {

using enum StringOptions::Accepted;

void Assign(Call& call, KeyWriter& writer, Bytes value, Deadline deadline = {}, Words later = {}) {
  writer.AnnounceOverwrite(ValueType::kString);
  StoreString(call, writer, value, deadline, later);
}

// In a unit as large as all commands, the compiler has used up its allowance for inlining before it comes to this.
[[gnu::flatten]] void Get(Call& call) { call.reply.BulkOrNull(call.db.Read<String>(call.args.Take<Key>())); }

void Digest(Call& call) {
  const std::optional<Bytes> value = call.db.Read<String>(call.args.Take<Key>());
  value ? call.reply.Bulk(StringDigest(*value)) : call.reply.Null();
}

[[gnu::noinline]] void SetWith(Call& call, Key key, Bytes value, const StringOptions& options) {
  const Deadline deadline = options.ToDeadline(call);
  if (options.get) call.reply.BulkOrNull(call.db.Read<String>(key));
  KeyWriter writer = call.db.Open(key);
  const bool allowed = options.Allows(writer.entry());
  if (!options.get) allowed ? call.reply.Ok() : call.reply.Null();
  if (!allowed) return;
  if (deadline && call.keyspace.IsPast(*deadline)) {
    if (writer) ExpireKey(call, writer, key, *deadline);
    return;
  }
  Assign(call, writer, value, options.keep_deadline ? writer.deadline() : deadline);
  writer.Changed(event::kSet);
  if (deadline) writer.Changed(event::kExpire);
  StateString(call, key, value, deadline, options.keep_deadline);
}

// Left to itself, GCC makes calls here that cost a plain SET 4% of its instructions.
[[gnu::flatten]] void SetString(Call& call) {
  const auto [key, value] = call.args.Take<Key, Bytes>();
  if (!call.args.empty()) return SetWith(call, key, value, StringOptions::Take(call.args, ~kPersist));
  KeyWriter writer = call.db.Open(key);
  Assign(call, writer, value);
  writer.Changed(event::kSet);
  call.reply.Ok();
}

void FindSetKey(Words words, KeyPositions& keys) {
  KeyFlags flags = kOverwritesKey | kUpdate;
  for (Arguments args(words, nullptr, 3); !args.empty();) {
    if (args.TakeOption("GET")) return keys.push_back({1, kEditsKey | kAccess | kUpdate});
    if (StringComparison::TakeOption(args)) {
      flags = kEditsKey | kUpdate;
    } else {
      args.TakeWords(1);
    }
  }
  keys.push_back({1, flags});
}

template <const TimeForm& kForm>
void SetWithTime(Call& call) {
  const auto [key, time, value] = call.args.Take<Key, Bytes, Bytes>();
  SetWith(call, key, value, {.time = TimeArgument{kForm, time}});
}

void GetSet(Call& call) {
  const auto [key, value] = call.args.Take<Key, Bytes>();
  SetWith(call, key, value, {.get = true});
}

void SetIfMissing(Call& call) {
  const auto [key, value] = call.args.Take<Key, Bytes>();
  KeyWriter writer = call.db.Open(key);
  call.reply.Integer(!writer);
  if (writer) return;
  Assign(call, writer, value);
  writer.Changed(event::kSet);
}

bool DeleteIf(Call& call, Key key, const StringOptions& options) {
  KeyWriter writer = call.db.Open(key);
  if (!writer || !options.Allows(writer.entry())) return false;
  writer.Delete();
  writer.Changed(event::kDel);
  call.StateEffect({"DEL", key.name});
  return true;
}

void GetDelete(Call& call) {
  const Key key = call.args.Take<Key>();
  call.reply.BulkOrNull(call.db.Read<String>(key));
  DeleteIf(call, key, {});
}

void DeleteOnCondition(Call& call) {
  const Key key = call.args.Take<Key>();
  if (call.args.empty()) return call.reply.Integer(DeleteIf(call, key, {}));
  if (call.args.remaining() != 2) call.FailArity();
  const Entry* const entry = call.db.Find(key);
  if (entry == nullptr) return call.reply.Integer(0);
  if (entry->type() != ValueType::kString) Fail("ERR Key should be of string type if conditions are specified");
  const std::optional<StringComparison> comparison = StringComparison::TakeOption(call.args);
  if (!comparison) Fail("ERR Invalid condition. Use IFEQ, IFNE, IFDEQ, or IFDNE");
  call.reply.Integer(DeleteIf(call, key, {.comparison = comparison}));
}

void FindDeletedKey(Words words, KeyPositions& keys) {
  Arguments args(words, nullptr, 2);
  keys.push_back({1, (StringComparison::TakeOption(args) ? kEditsKey : kRemovesKey) | kDelete});
}

void DeleteIfEqual(Call& call) {
  const auto [key, value] = call.args.Take<Key, Bytes>();
  call.reply.Integer(DeleteIf(call, key, {.comparison = StringComparison{.operand = value}}));
}

void GetWithExpiry(Call& call) {
  const Key key = call.args.Take<Key>();
  const StringOptions options = StringOptions::Take(call.args, kTime | kPersist);
  const std::optional<Bytes> value = call.db.Read<String>(key);
  call.reply.BulkOrNull(value);
  if (!value) return;
  KeyWriter writer = call.db.Open(key);
  if (const Deadline deadline = options.ToDeadline(call)) {
    ExpireKey(call, writer, key, *deadline);
  } else if (options.persist && writer.deadline()) {
    writer.SetDeadline(std::nullopt);
    writer.Changed(event::kPersist);
    call.StateEffect({"PERSIST", key.name});
  }
}

void MultiGet(Call& call) {
  call.reply.Array(call.args.remaining());
  while (!call.args.empty()) {
    const Entry* const entry = call.db.Find(call.args.Take<Key>());
    entry != nullptr && entry->type() == ValueType::kString ? call.reply.Bulk(entry->string()) : call.reply.Null();
  }
}

// `pairs` is at the first of `count` keys, each followed by its value.
bool AllAllow(Call& call, Arguments pairs, size_t count, const StringOptions& options) {
  for (; count > 0; --count) {
    if (!options.Allows(call.db.Inspect(std::get<Key>(pairs.Take<Key, Bytes>())))) return false;
  }
  return true;
}

template <bool kAlways>
void MultiSet(Call& call) {
  if (call.args.remaining() % 2 != 0) call.FailArity();
  const bool allowed = kAlways || AllAllow(call, call.args, call.args.remaining() / 2, {.must_exist = false});
  while (allowed && !call.args.empty()) {
    KeyWriter writer = call.db.Open(call.args.Take<Key>());
    const auto value = call.args.Take<Bytes>();
    Assign(call, writer, value, {}, call.args.words().last(call.args.remaining()));
    writer.Changed(event::kSet);
  }
  kAlways ? call.reply.Ok() : call.reply.Integer(allowed);
}

void MultiSetWithExpiry(Call& call) {
  const auto count = static_cast<size_t>(call.args.TakeIntegerIn(1, INT32_MAX, "ERR invalid numkeys value"));
  if (2 * count > call.args.remaining()) Fail("ERR wrong number of key-value pairs");
  Arguments pairs = call.args;
  const Words words = call.args.TakeWords(2 * count);
  const StringOptions options = StringOptions::Take(call.args, kExistence | kTime | kKeepTtl);
  const Deadline deadline = options.ToDeadline(call);

  const bool allowed = AllAllow(call, pairs, count, options);
  for (size_t i = 0; allowed && i < count; ++i) {
    const auto [key, value] = pairs.Take<Key, Bytes>();
    KeyWriter writer = call.db.Open(key);
    Assign(call, writer, value, options.keep_deadline ? writer.deadline() : deadline, words.subspan(2 * i + 2));
    if (deadline) writer.Changed(event::kExpire);
    writer.Changed(event::kSet);
    StateString(call, key, value, deadline, options.keep_deadline);
  }
  call.reply.Integer(allowed);
}

constexpr KeySpec kReadKey = OneKey(kReadsKey | kAccess);

constexpr Command kCommands[] = {
    {.name = "get",
     .syntax = "key",
     .summary = "Gives a string.",
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {kReadKey},
     .run = Get},
    {.name = "digest",
     .syntax = "key",
     .summary = "Gives the XXH3 hash of a string, for IFDEQ and IFDNE.",
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {kReadKey},
     .run = Digest},
    {.name = "set",
     .syntax = "key value [NX|XX|IFEQ old-value|IFNE old-value|IFDEQ digest|IFDNE digest] [GET] [EX seconds|PX "
               "milliseconds|EXAT unix-seconds|PXAT unix-milliseconds|KEEPTTL]",
     .summary = "Makes a key hold a string, whatever it held before.",
     .arity = -3,
     .flags = kWrite | kDenyOom | kQuick,
     .keys = {OneKey(kEditsKey | kAccess | kUpdate | kVariableFlags)},
     .find_keys = FindSetKey,
     .run = SetString},
    {.name = "setnx",
     .syntax = "key value",
     .summary = "Sets a string unless the key exists.",
     .arity = 3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {OneKey(kOverwritesKey | kInsert)},
     .run = SetIfMissing},
    {.name = "setex",
     .syntax = "key seconds value",
     .summary = "Sets a string that expires after some seconds.",
     .arity = 4,
     .flags = kWrite | kDenyOom | kQuick,
     .keys = {OneKey(kOverwritesKey | kUpdate)},
     .run = SetWithTime<kInSeconds>},
    {.name = "psetex",
     .syntax = "key milliseconds value",
     .summary = "Sets a string that expires after some milliseconds.",
     .arity = 4,
     .flags = kWrite | kDenyOom | kQuick,
     .keys = {OneKey(kOverwritesKey | kUpdate)},
     .run = SetWithTime<kInMilliseconds>},
    {.name = "getset",
     .syntax = "key value",
     .summary = "Sets a string and gives the old one.",
     .arity = 3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {OneKey(kEditsKey | kAccess | kUpdate)},
     .run = GetSet},
    {.name = "getdel",
     .syntax = "key",
     .summary = "Gives a string and deletes its key.",
     .arity = 2,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kAccess | kDelete)},
     .run = GetDelete},
    {.name = "getex",
     .syntax = "key [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds|PERSIST]",
     .summary = "Gives a string and changes its deadline.",
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kAccess | kUpdate)},
     .run = GetWithExpiry},
    {.name = "delex",
     .syntax = "key [IFEQ value|IFNE value|IFDEQ digest|IFDNE digest]",
     .summary = "Deletes a key, perhaps only if its string compares as asked.",
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kDelete | kVariableFlags)},
     .find_keys = FindDeletedKey,
     .run = DeleteOnCondition},
    {.name = "delifeq",
     .syntax = "key value",
     .summary = "Deletes a key if it holds this string.",
     .arity = 3,
     .flags = kWrite | kFast,
     .keys = {OneKey(kRemovesKey | kDelete)},
     .run = DeleteIfEqual},
    {.name = "mget",
     .syntax = "key [key ...]",
     .summary = "Gives several strings.",
     .arity = -2,
     .flags = kReadOnly | kFast,
     .keys = {AllKeys(kReadsKey | kAccess)},
     .tips = "request_policy:multi_shard",
     .run = MultiGet},
    {.name = "mset",
     .syntax = "key value [key value ...]",
     .summary = "Sets several strings at once.",
     .arity = -3,
     .flags = kWrite | kDenyOom | kQuick,
     .keys = {AllKeys(kOverwritesKey | kUpdate, 1, 2)},
     .tips = "request_policy:multi_shard response_policy:all_succeeded",
     .run = MultiSet<true>},
    {.name = "msetnx",
     .syntax = "key value [key value ...]",
     .summary = "Sets several strings at once if none of the keys exists.",
     .arity = -3,
     .flags = kWrite | kDenyOom | kQuick,
     .keys = {AllKeys(kOverwritesKey | kInsert, 1, 2)},
     .run = MultiSet<false>},
    {.name = "msetex",
     .syntax = "numkeys key value [key value ...] [NX|XX] [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT "
               "unix-milliseconds|KEEPTTL]",
     .summary = "Sets several strings at once, with one deadline.",
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .keys = {CountedKeys(kOverwritesKey | kUpdate, 1, 2)},
     .tips = "request_policy:multi_shard response_policy:all_succeeded",
     .run = MultiSetWithExpiry},
};

}  // namespace string_commands
}  // namespace

void AddStringCommands(CommandTable& table) { table.Add(group::kString, string_commands::kCommands); }

}  // namespace ketch
