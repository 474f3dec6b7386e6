#include <cmath>
#include <optional>
#include <vector>

#include "families.h"
#include "hash_fields.h"
#include "increment.h"
#include "random_picks.h"
#include "scan.h"

namespace ketch {
namespace {
namespace hash_commands {

template <bool kCountAdded>
void SetFields(Call& call) {
  if (call.args.remaining() % 2 == 0) call.FailArity();
  auto hash = call.db.Write<Hash>(call.args.Take<Key>(), kCreate);
  const size_t count = call.args.remaining() / 2;
  const Words pairs = call.args.words().last(2 * count);
  hash.RemoveExpiredFields(pairs, 2);
  hash->Reserve(count, call.limits());
  size_t added = 0;
  while (!call.args.empty()) {
    const auto [field, value] = call.args.Take<Bytes, Bytes>();
    added += hash->Set(field, value, call.limits()) ? 1U : 0U;
  }
  hash.Changed(event::kHset, count);
  hash.NameFields(event::kHset, pairs, 2);
  kCountAdded ? call.reply.Integer(added) : call.reply.Ok();
}

void SetIfMissing(Call& call) {
  const auto [key, field, value] = call.args.Take<Key, Bytes, Bytes>();
  auto hash = call.db.Write<Hash>(key, kCreate);
  hash.RemoveExpiredFields({&field, 1});
  const bool added = !hash->Find(field) && hash->Set(field, value, call.limits());
  if (added) hash.ChangedField(event::kHset, field);
  call.reply.Integer(added);
}

void Get(Call& call) {
  const auto [key, name] = call.args.Take<Key, Bytes>();
  ReplyValue(call.reply, FindField(call.db.Read<Hash>(key), name));
}

void MultiGet(Call& call) {
  const auto hash = call.db.Read<Hash>(call.args.Take<Key>());
  call.reply.Array(call.args.remaining());
  for (const Bytes name : call.args.TakeRest()) ReplyValue(call.reply, FindField(hash, name));
}

void Exists(Call& call) {
  const auto [key, name] = call.args.Take<Key, Bytes>();
  call.reply.Integer(FindField(call.db.Read<Hash>(key), name).has_value());
}

void ValueLength(Call& call) {
  const auto [key, name] = call.args.Take<Key, Bytes>();
  const auto hash = call.db.Read<Hash>(key);
  const std::optional<Hash::Field> field = FindField(hash, name);
  call.reply.Integer(field ? field->value.text().view().size() : 0);
}

void Length(Call& call) {
  const auto hash = call.db.Read<Hash>(call.args.Take<Key>());
  call.reply.Integer(hash ? hash->size() : 0);
}

template <bool kNames, bool kValues>
void GetAll(Call& call) {
  const auto hash = call.db.Read<Hash>(call.args.Take<Key>());
  const size_t size = hash ? hash->size() : 0;
  (kNames && kValues) ? call.reply.Map(size) : call.reply.Array(size);
  if (!hash) return;
  hash->ForEach([&reply = call.reply](const Hash::Field& field) {
    if (kNames) reply.Bulk(field.name.text());
    if (kValues) reply.Bulk(field.value.text());
  });
}

void Delete(Call& call) {
  auto hash = call.db.Write<Hash>(call.args.Take<Key>());
  hash.RemoveExpiredFields(call.args.words().last(call.args.remaining()));
  size_t erased = 0;
  std::vector<Bytes> names;
  for (const Bytes name : call.args.TakeRest()) {
    if (!hash || !hash->Erase(name)) continue;
    ++erased;
    if (hash.wants_fields()) names.push_back(name);
  }
  call.reply.Integer(erased);
  if (erased == 0) return;
  hash.Changed(event::kHdel, erased);
  hash.NameFields(event::kHdel, names);
}

void IncrementBy(Call& call) {
  const auto [key, name, increment] = call.args.Take<Key, Bytes, int64_t>();
  auto hash = call.db.Write<Hash>(key, kCreate);
  hash.RemoveExpiredFields({&name, 1});
  const Hash::Field field = hash->Find(name).value_or(Hash::Field{name, int64_t{0}});
  const std::optional<int64_t> value = field.value.ToInteger();
  if (!value) Fail("ERR hash value is not an integer");
  const int64_t sum = Incremented(*value, increment);
  hash->Set(name, NumberText(sum), call.limits(), field.deadline);
  hash.ChangedField(event::kHincrby, name);
  call.reply.Integer(sum);
}

void IncrementByFloat(Call& call) {
  const auto [key, name, word] = call.args.Take<Key, Bytes, Bytes>();
  const long double increment = ToLongDouble(word);
  if (std::isinf(increment)) Fail("ERR value is NaN or Infinity");
  auto hash = call.db.Write<Hash>(key, kCreate);
  hash.RemoveExpiredFields({&name, 1});
  const Hash::Field field = hash->Find(name).value_or(Hash::Field{name, int64_t{0}});
  const std::string sum = Incremented(ToLongDouble(field.value.text(), "ERR hash value is not a float"), increment);
  hash->Set(name, sum, call.limits(), field.deadline);
  hash.ChangedField(event::kHincrbyfloat, name);
  StateField(call, key, name, sum, field.deadline);  // Another machine may round differently.
  call.reply.Bulk(sum);
}

void RandomFields(Call& call) {
  const Key key = call.args.Take<Key>();
  if (call.args.empty()) {
    const auto hash = call.db.Read<Hash>(key);
    return hash ? call.reply.Bulk(hash->Pick(call.random()).name.text()) : call.reply.Null();
  }
  const RandomPicks picks(call, "WITHVALUES");
  const auto hash = call.db.Read<Hash>(key);
  const auto write = [&](const Hash::Field& field) {
    if (picks.with_pairs()) call.reply.Pair();
    call.reply.Bulk(field.name.text());
    if (picks.with_pairs()) call.reply.Bulk(field.value.text());
  };
  picks.Reply(
      hash ? hash->size() : 0, [&](size_t count) { hash->Sample(count, call.random(), write); },
      [&] { write(hash->Pick(call.random())); });
}

void ScanFields(Call& call) {
  const Key key = call.args.Take<Key>();
  ScanPage page(call);
  const auto hash = call.db.Read<Hash>(key);
  if (!hash) return page.ReplyEmpty();
  page.TakeOptions(ScanPage::Of::kHash);
  page.Reply([&](uint64_t cursor) {
    return hash->Scan(cursor, [&](const Hash::Field& field) {
      if (!page.Wants(field.name.text())) return;
      page.Add(field.name.text());
      if (page.with_values()) page.Add(field.value.text());
    });
  });
}

void Encoding(Call& call) {
  const auto hash = call.db.Read<Hash>(call.args.Take<Key>());
  hash ? call.reply.Integer(hash->is_dict()) : call.reply.Null();
}

constexpr CommandFlags kGrows = kWrite | kDenyOom | kFast;
constexpr KeySpec kReadFields = OneKey(kReadsKey | kAccess);

constexpr Command kCommands[] = {
    {.name = "hset",
     .syntax = "key field value [field value ...]",
     .summary = "Sets fields, and counts the new ones.",
     .arity = -4,
     .flags = kGrows,
     .keys = {OneKey(kEditsKey | kUpdate)},
     .member = 2,
     .run = SetFields<true>},
    {.name = "hmset",
     .syntax = "key field value [field value ...]",
     .summary = "Sets fields, and answers OK.",
     .arity = -4,
     .flags = kGrows,
     .keys = {OneKey(kEditsKey | kUpdate)},
     .member = 2,
     .run = SetFields<false>},
    {.name = "hsetnx",
     .syntax = "key field value",
     .summary = "Sets a field unless it exists.",
     .arity = 4,
     .flags = kGrows,
     .keys = {OneKey(kEditsKey | kInsert)},
     .member = 2,
     .run = SetIfMissing},
    {.name = "hget",
     .syntax = "key field",
     .summary = "Gives a field's value.",
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = {kReadFields},
     .member = 2,
     .run = Get},
    {.name = "hmget",
     .syntax = "key field [field ...]",
     .summary = "Gives the values of several fields.",
     .arity = -3,
     .flags = kReadOnly | kFast,
     .keys = {kReadFields},
     .member = 2,
     .run = MultiGet},
    {.name = "hexists",
     .syntax = "key field",
     .summary = "Says whether a field exists.",
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey)},
     .member = 2,
     .run = Exists},
    {.name = "hstrlen",
     .syntax = "key field",
     .summary = "Gives the length of a field's value.",
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey)},
     .run = ValueLength},
    {.name = "hlen",
     .syntax = "key",
     .summary = "Counts a hash's fields.",
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey)},
     .run = Length},
    {.name = "hgetall",
     .syntax = "key",
     .summary = "Gives every field with its value.",
     .arity = 2,
     .flags = kReadOnly | kQuick,
     .keys = {kReadFields},
     .tips = kVariableOrder,
     .run = GetAll<true, true>},
    {.name = "hkeys",
     .syntax = "key",
     .summary = "Lists a hash's fields.",
     .arity = 2,
     .flags = kReadOnly | kQuick,
     .keys = {kReadFields},
     .tips = kVariableOrder,
     .run = GetAll<true, false>},
    {.name = "hvals",
     .syntax = "key",
     .summary = "Lists a hash's values.",
     .arity = 2,
     .flags = kReadOnly | kQuick,
     .keys = {kReadFields},
     .tips = kVariableOrder,
     .run = GetAll<false, true>},
    {.name = "hdel",
     .syntax = "key field [field ...]",
     .summary = "Deletes fields.",
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kDelete)},
     .member = 2,
     .run = Delete},
    {.name = "hincrby",
     .syntax = "key field increment",
     .summary = "Adds to the integer in a field.",
     .arity = 4,
     .flags = kGrows,
     .keys = {OneKey(kEditsKey | kAccess | kUpdate)},
     .member = 2,
     .run = IncrementBy},
    {.name = "hincrbyfloat",
     .syntax = "key field increment",
     .summary = "Adds to the decimal number in a field.",
     .arity = 4,
     .flags = kGrows,
     .keys = {OneKey(kEditsKey | kAccess | kUpdate)},
     .run = IncrementByFloat},
    {.name = "hrandfield",
     .syntax = "key [count [WITHVALUES]]",
     .summary = "Gives fields at random. A negative count allows repeats.",
     .arity = -2,
     .flags = kReadOnly,
     .keys = {kReadFields},
     .tips = kVariableReply,
     .run = RandomFields},
    {.name = "hscan",
     .syntax = "key cursor [MATCH pattern] [COUNT count] [NOVALUES]",
     .summary = "Reads a hash a few fields at a time.",
     .arity = -3,
     .flags = kReadOnly,
     .keys = {kReadFields},
     .tips = kVariableReply,
     .run = ScanFields},
    {.name = "hencoding",
     .syntax = "key",
     .summary = "Gives 0 for a hash that is a listpack, and 1 for a hashtable. Ketch's own.",
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey)},
     .run = Encoding},
};

}  // namespace hash_commands
}  // namespace

void AddHashCommands(CommandTable& table) { table.Add(group::kHash, hash_commands::kCommands); }

}  // namespace ketch
