#include <optional>
#include <string>

#include "families.h"
#include "hyperloglogs.h"
#include "ketch/dispatch/dispatcher.h"
#include "ketch/types/string.h"

namespace ketch {
namespace {
namespace hyperloglog_commands {

HyperLogLogUnion UnionOf(Call& call, Words keys) {
  HyperLogLogUnion all;
  for (const std::string_view key : keys) ExpectSound(all.Include(AsHyperLogLog(call.db.Read<String>(Key(key)))));
  return all;
}

// Returns whether the key changed, which then counts as `changes`.
bool Edit(Call& call, Key key, size_t changes, FunctionRef<void(HyperLogLogEditor&)> edit) {
  KeyWriter writer = call.db.Open(key);
  HyperLogLogEditor editor(AsHyperLogLog(ViewOf<String>(writer.entry())), call.limits());
  if (!writer) editor.MarkChanged();
  edit(editor);
  if (!editor.changed()) return false;
  writer.SetString(editor.bytes(), writer.deadline());
  writer.Changed(event::kPfadd, changes);
  return true;
}

void Add(Call& call) {
  const Key key = call.args.Take<Key>();
  const Words elements = call.args.TakeRest();
  call.reply.Integer(Edit(call, key, std::max<size_t>(elements.size(), 1), [&](HyperLogLogEditor& editor) {
    for (const Bytes element : elements) ExpectSound(editor.Add(element));
  }));
}

void Merge(Call& call) {
  const HyperLogLogUnion all = UnionOf(call, call.args.TakeRest());
  Edit(call, call.args.KeyAt(1), 1, [&](HyperLogLogEditor& editor) { ExpectSound(editor.Merge(all)); });
  call.reply.Ok();
}

// The count of a single key is kept in its header, where GET can see it. So this read can be a change, except on a
// replica, whose bytes are its primary's.
void Count(Call& call) {
  if (call.args.remaining() > 1) return call.reply.Integer(UnionOf(call, call.args.TakeRest()).EstimateCardinality());

  const Key key = call.args.Take<Key>();
  const std::string_view bytes = AsHyperLogLog(call.db.Read<String>(key));
  std::optional<uint64_t> cardinality = CachedCardinality(bytes);
  if (!cardinality) {
    HyperLogLogUnion registers;
    ExpectSound(registers.Include(bytes));
    cardinality = registers.EstimateCardinality();
    if (call.on_replica() && call.client.role == Client::Role::kUser) return call.reply.Integer(*cardinality);
    if (auto string = call.db.Write<String>(key)) {
      CacheCardinality(string->bytes(), *cardinality);
      string.Changed();
    }
  }
  call.reply.Integer(*cardinality);
}

constexpr Command kHyperLogLogCommands[] = {
    {.name = "pfadd",
     .syntax = "key [element ...]",
     .summary = "Lets a HyperLogLog count these elements.",
     .arity = -2,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {OneKey(kEditsKey | kInsert)},
     .run = Add},
    {.name = "pfcount",
     .syntax = "key [key ...]",
     .summary = "Estimates how many different elements HyperLogLogs have seen.",
     .arity = -2,
     .flags = kReadOnly | kMayReplicate,
     .keys = {AllKeys(kEditsKey | kAccess)},
     .run = Count},
    {.name = "pfmerge",
     .syntax = "destination [source ...]",
     .summary = "Adds to a HyperLogLog all that others have seen.",
     .arity = -2,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kEditsKey | kAccess | kInsert), AllKeys(kReadsKey | kAccess, 2)},
     .run = Merge},
};

}  // namespace hyperloglog_commands
}  // namespace

void AddHyperLogLogCommands(CommandTable& table) {
  table.Add(group::kHyperLogLog, hyperloglog_commands::kHyperLogLogCommands);
}

}  // namespace ketch
