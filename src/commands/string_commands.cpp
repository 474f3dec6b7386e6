#include <algorithm>
#include <optional>

#include "families.h"
#include "ketch/base/numbers.h"
#include "ketch/dispatch/client.h"
#include "time_argument.h"

namespace ketch {
namespace {

enum class Condition { kAlways, kIfMissing, kIfPresent, kIfEqual, kIfNotEqual };

struct SetOptions {
  // Only the comparisons care about the type.
  bool Allows(const Entry* entry) const {
    switch (condition) {
      case Condition::kAlways:
        return true;
      case Condition::kIfMissing:
        return entry == nullptr;
      case Condition::kIfPresent:
        return entry != nullptr;
      case Condition::kIfEqual:
        return ViewOf<String>(entry) == comparand;
      case Condition::kIfNotEqual:
        break;
    }
    return ViewOf<String>(entry) != comparand;
  }

  Condition condition = Condition::kAlways;
  Bytes comparand;
  bool get = false;
  bool keep_deadline = false;
  bool persist = false;
  std::optional<TimeArgument> time;
};

enum AcceptedOptions { kExistence = 1, kComparison = 2, kGet = 4, kKeepTtl = 8, kPersist = 16, kTime = 32 };

// An option may be repeated, but may not be given with its rival.
SetOptions TakeOptions(Arguments& args, int accepted) {
  SetOptions options;
  const auto take = [&](int kind, std::string_view option) {
    return (accepted & kind) != 0 && args.TakeOption(option);
  };
  const auto require = [&](Condition condition) {
    if (options.condition != Condition::kAlways && options.condition != condition) Fail(kSyntaxError);
    options.condition = condition;
    if (condition >= Condition::kIfEqual) options.comparand = args.Take<Bytes>();
  };
  while (!args.empty()) {
    if (const auto time = (accepted & kTime) != 0 ? TimeArgument::TakeOption(args) : std::nullopt) {
      if (options.time && options.time->form != time->form) Fail(kSyntaxError);
      options.time = time;
    } else if (take(kExistence, "NX")) {
      require(Condition::kIfMissing);
    } else if (take(kExistence, "XX")) {
      require(Condition::kIfPresent);
    } else if (take(kComparison, "IFEQ")) {
      require(Condition::kIfEqual);
    } else if (take(kComparison, "IFNE")) {
      require(Condition::kIfNotEqual);
    } else if (take(kGet, "GET")) {
      options.get = true;
    } else if (take(kKeepTtl, "KEEPTTL")) {
      options.keep_deadline = true;
    } else if (take(kPersist, "PERSIST")) {
      options.persist = true;
    } else {
      Fail(kSyntaxError);
    }
  }
  if (options.time && (options.keep_deadline || options.persist)) Fail(kSyntaxError);
  return options;
}

Deadline DeadlineOf(const Call& call, const SetOptions& options) {
  return options.time ? Deadline(options.time->ToDeadline(call, 1)) : std::nullopt;
}

// The key keeps the very memory that a large value has arrived in, unless one of the command's `later` pairs of key and
// value writes it again: the request points to that memory until the command ends.
[[gnu::noinline]] void StoreLargeString(Call& call, KeyWriter& writer, Bytes value, Deadline deadline, Words later) {
  bool keep = call.client.large_words.Has(value);
  for (size_t i = 0; keep && i < later.size(); i += 2) keep = later[i] != writer.key().name;
  keep ? writer.Set(call.client.large_words.Take(value), deadline) : writer.SetString(value, deadline);
}

void StoreString(Call& call, KeyWriter& writer, Bytes value, Deadline deadline = {}, Words later = {}) {
  if (value.size() >= LargeWords::kLeastSize) return StoreLargeString(call, writer, value, deadline, later);
  writer.SetString(value, deadline);
}

void Assign(Call& call, KeyWriter& writer, Bytes value, Words later = {}) {
  StoreString(call, writer, value, std::nullopt, later);
  writer.Changed(event::kSet);
}

// Every form of SET reaches the change feed as a plain one, with an absolute deadline.
void AssignAndState(Call& call, KeyWriter& writer, Key key, Bytes value, Deadline deadline, bool keep_deadline,
                    Words later = {}) {
  StoreString(call, writer, value, keep_deadline ? writer.deadline() : deadline, later);
  writer.Changed(event::kSet);
  if (deadline) writer.Changed(event::kExpire);
  if (!call.effects_wanted()) return;
  if (deadline) return call.StateEffect({"SET", key.name, value, "PXAT", NumberText(UnixMilliseconds(*deadline))});
  keep_deadline ? call.StateEffect({"SET", key.name, value, "KEEPTTL"}) : call.StateEffect({"SET", key.name, value});
}

void Get(Call& call) { call.reply.BulkOrNull(call.db.Read<String>(call.args.Take<Key>())); }

[[gnu::noinline]] void SetWith(Call& call, Key key, Bytes value, const SetOptions& options) {
  const Deadline deadline = DeadlineOf(call, options);
  if (options.get) call.reply.BulkOrNull(call.db.Read<String>(key));
  KeyWriter writer = call.db.Open(key);
  const bool allowed = options.Allows(writer.entry());
  if (allowed) AssignAndState(call, writer, key, value, deadline, options.keep_deadline);
  if (!options.get) allowed ? call.reply.Ok() : call.reply.Null();
}

// Left to itself, GCC makes calls here that cost a plain SET 4% of its instructions.
[[gnu::flatten]] void SetString(Call& call) {
  const auto [key, value] = call.args.Take<Key, Bytes>();
  if (!call.args.empty()) return SetWith(call, key, value, TakeOptions(call.args, ~kPersist));
  KeyWriter writer = call.db.Open(key);
  Assign(call, writer, value);
  call.reply.Ok();
}

void FindSetKey(Words words, KeyPositions& keys) {
  const bool reads = std::any_of(words.begin() + 3, words.end(), [](Bytes word) {
    return EqualsIgnoreCase(word, "GET") || EqualsIgnoreCase(word, "IFEQ") || EqualsIgnoreCase(word, "IFNE");
  });
  keys.push_back({1, reads ? kEditsKey | kAccess | kUpdate : kOverwritesKey | kUpdate});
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
  if (!writer) Assign(call, writer, value);
}

bool DeleteIf(Call& call, Key key, const SetOptions& options) {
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
  if (!call.args.empty() && call.args.remaining() != 2) call.FailArity();
  call.reply.Integer(DeleteIf(call, key, TakeOptions(call.args, kComparison)));
}

void DeleteIfEqual(Call& call) {
  const auto [key, value] = call.args.Take<Key, Bytes>();
  call.reply.Integer(DeleteIf(call, key, {.condition = Condition::kIfEqual, .comparand = value}));
}

void GetWithExpiry(Call& call) {
  const Key key = call.args.Take<Key>();
  const SetOptions options = TakeOptions(call.args, kTime | kPersist);
  const std::optional<Bytes> value = call.db.Read<String>(key);
  call.reply.BulkOrNull(value);
  if (!value) return;
  KeyWriter writer = call.db.Open(key);
  if (const Deadline deadline = DeadlineOf(call, options)) {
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
bool AllAllow(Call& call, Arguments pairs, size_t count, const SetOptions& options) {
  for (; count > 0; --count) {
    if (!options.Allows(call.db.Inspect(std::get<Key>(pairs.Take<Key, Bytes>())))) return false;
  }
  return true;
}

template <Condition kCondition>
void MultiSet(Call& call) {
  if (call.args.remaining() % 2 != 0) call.FailArity();
  constexpr bool kAlways = kCondition == Condition::kAlways;
  const bool allowed = kAlways || AllAllow(call, call.args, call.args.remaining() / 2, {.condition = kCondition});
  while (allowed && !call.args.empty()) {
    KeyWriter writer = call.db.Open(call.args.Take<Key>());
    const auto value = call.args.Take<Bytes>();
    Assign(call, writer, value, call.args.words().last(call.args.remaining()));
  }
  kAlways ? call.reply.Ok() : call.reply.Integer(allowed);
}

void MultiSetWithExpiry(Call& call) {
  const auto count = static_cast<size_t>(call.args.TakeIntegerIn(1, INT32_MAX, "ERR invalid numkeys value"));
  if (2 * count > call.args.remaining()) Fail("ERR wrong number of key-value pairs");
  Arguments pairs = call.args;
  const Words words = call.args.TakeWords(2 * count);
  const SetOptions options = TakeOptions(call.args, kExistence | kTime | kKeepTtl);
  const Deadline deadline = DeadlineOf(call, options);

  const bool allowed = AllAllow(call, pairs, count, options);
  for (size_t i = 0; allowed && i < count; ++i) {
    const auto [key, value] = pairs.Take<Key, Bytes>();
    KeyWriter writer = call.db.Open(key);
    AssignAndState(call, writer, key, value, deadline, options.keep_deadline, words.subspan(2 * i + 2));
  }
  call.reply.Integer(allowed);
}

void Length(Call& call) { call.reply.Integer(call.db.Read<String>(call.args.Take<Key>()).value_or("").size()); }

void GetRange(Call& call) {
  auto [key, first, last] = call.args.Take<Key, int64_t, int64_t>();
  const Bytes value = call.db.Read<String>(key).value_or("");
  if (last < 0 && first < 0 && first > last) return call.reply.Bulk("");
  const auto position = [&](int64_t index) {
    return static_cast<size_t>(index < 0 ? std::max<int64_t>(index + std::ssize(value), 0) : index);
  };
  const size_t end = std::min(position(last) + 1, value.size());
  call.reply.Bulk(value.substr(0, end).substr(std::min(position(first), end)));
}

void CheckLength(const Call& call, size_t offset, Bytes added) {
  if (offset + added.size() > call.MaxStringSize())
    Fail("ERR string exceeds maximum allowed size (proto-max-bulk-len)");
}

void SetRange(Call& call) {
  const auto [key, offset, bytes] = call.args.Take<Key, int64_t, Bytes>();
  if (offset < 0) Fail("ERR offset is out of range");
  auto string = call.db.Write<String>(key, kCreate);
  if (!bytes.empty()) {
    CheckLength(call, static_cast<size_t>(offset), bytes);
    string->Overwrite(static_cast<size_t>(offset), bytes);
    string.Changed(event::kSetrange);
  }
  call.reply.Integer(string->size());
}

void Append(Call& call) {
  const auto [key, bytes] = call.args.Take<Key, Bytes>();
  if (auto string = call.db.Write<String>(key)) {
    CheckLength(call, string->size(), bytes);
    string->Overwrite(string->size(), bytes);
    string.Changed(event::kAppend);
    return call.reply.Integer(string->size());
  }
  KeyWriter writer = call.db.Open(key);
  StoreString(call, writer, bytes);
  writer.Changed(event::kAppend);
  call.reply.Integer(bytes.size());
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
    {.name = "set",
     .syntax = "key value [NX|XX|IFEQ old-value|IFNE old-value] [GET] [EX seconds|PX milliseconds|EXAT "
               "unix-seconds|PXAT unix-milliseconds|KEEPTTL]",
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
     .syntax = "key [IFEQ value|IFNE value]",
     .summary = "Deletes a key, perhaps only if its string compares as asked.",
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kAccess | kDelete)},
     .run = DeleteOnCondition},
    {.name = "delifeq",
     .syntax = "key value",
     .summary = "Deletes a key if it holds this string.",
     .arity = 3,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kAccess | kDelete)},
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
     .run = MultiSet<Condition::kAlways>},
    {.name = "msetnx",
     .syntax = "key value [key value ...]",
     .summary = "Sets several strings at once if none of the keys exists.",
     .arity = -3,
     .flags = kWrite | kDenyOom | kQuick,
     .keys = {AllKeys(kOverwritesKey | kInsert, 1, 2)},
     .run = MultiSet<Condition::kIfMissing>},
    {.name = "msetex",
     .syntax = "numkeys key value [key value ...] [NX|XX] [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT "
               "unix-milliseconds|KEEPTTL]",
     .summary = "Sets several strings at once, with one deadline.",
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .keys = {CountedKeys(kOverwritesKey | kUpdate, 1, 2)},
     .run = MultiSetWithExpiry},
    {.name = "strlen",
     .syntax = "key",
     .summary = "Gives a string's length in bytes.",
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey)},
     .run = Length},
    {.name = "getrange",
     .syntax = "key start end",
     .summary = "Gives a part of a string.",
     .arity = 4,
     .flags = kReadOnly | kQuick,
     .keys = {kReadKey},
     .run = GetRange},
    {.name = "substr",
     .syntax = "key start end",
     .summary = "An old name of GETRANGE.",
     .arity = 4,
     .flags = kReadOnly,
     .keys = {kReadKey},
     .run = GetRange},
    {.name = "setrange",
     .syntax = "key offset value",
     .summary = "Overwrites a part of a string, padding it with zeros if needed.",
     .arity = 4,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kEditsKey | kUpdate)},
     .run = SetRange},
    {.name = "append",
     .syntax = "key value",
     .summary = "Adds bytes to the end of a string.",
     .arity = 3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {OneKey(kEditsKey | kInsert)},
     .run = Append},
};

}  // namespace

void AddStringCommands(CommandTable& table) { table.Add(group::kString, kCommands); }

}  // namespace ketch
