#include <algorithm>

#include "families.h"
#include "string_values.h"

namespace ketch {
namespace {
namespace string_range_commands {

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

constexpr Command kCommands[] = {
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
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = GetRange},
    {.name = "substr",
     .syntax = "key start end",
     .summary = "An old name of GETRANGE.",
     .arity = 4,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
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

}  // namespace string_range_commands
}  // namespace

void AddStringRangeCommands(CommandTable& table) { table.Add(group::kString, string_range_commands::kCommands); }

}  // namespace ketch
