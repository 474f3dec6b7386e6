#include <utility>

#include "database_index.h"
#include "families.h"
#include "ketch/config/settings.h"
#include "ketch/dispatch/change_feed.h"
#include "ketch/dispatch/client.h"

namespace ketch {
namespace {
namespace key_commands {

constexpr std::string_view kSameObject = "ERR source and destination objects are the same";

void Delete(Call& call) {
  size_t deleted = 0;
  while (!call.args.empty()) {
    KeyWriter writer = call.db.Open(call.args.Take<Key>());
    if (!writer) continue;
    writer.Delete();
    writer.Changed(event::kDel);
    ++deleted;
  }
  call.reply.Integer(deleted);
}

template <const Entry* (Database::*kLookUp)(Key)>
void CountExisting(Call& call) {
  size_t found = 0;
  while (!call.args.empty()) found += (call.db.*kLookUp)(call.args.Take<Key>()) != nullptr ? 1U : 0U;
  call.reply.Integer(found);
}

void Touch(Call& call) {
  call.keyspace.access().set_touching(true);
  CountExisting<&Database::Find>(call);
  call.keyspace.access().set_touching(!call.client.no_touch);
}

void Type(Call& call) {
  const Entry* const entry = call.db.Peek(call.args.Take<Key>());
  call.reply.Status(entry == nullptr ? "none" : NameOf(entry->type()));
}

// A log or a primary has only commands that worked, so a source that is missing there is a key that Ketch has dropped.
// What it has replaced must go all the same. Returns whether that is the case.
bool ReplaceByDroppedKey(Call& call, Database& database, Key destination) {
  if (call.client.role != Client::Role::kReplay || !call.settings().drop_unsupported_keys) return false;
  if (KeyWriter writer = database.Open(destination)) {
    writer.Delete();
    writer.Changed(event::kDel);
    const std::string_view effect[] = {"DEL", destination.name};
    call.feed().Append(database.index(), Words(effect));
  }
  call.StateNoEffect();
  return true;
}

template <bool kOverwrite>
void Rename(Call& call) {
  const auto [old_key, new_key] = call.args.Take<Key, Key>();
  KeyWriter source = call.db.Open(old_key);
  if (!source && kOverwrite && ReplaceByDroppedKey(call, call.db, new_key)) return call.reply.Ok();
  if (!source) Fail(kNoSuchKey);
  const bool moves = old_key.name != new_key.name && (kOverwrite || call.db.Inspect(new_key) == nullptr);
  if (moves) {
    KeyWriter destination = call.db.Open(new_key);
    const Deadline deadline = source.deadline();
    destination.Receive(source.Take()->MoveTo(new_key.name, deadline), event::kRenameTo,
                        [&] { source.Changed(event::kRenameFrom, 0); });
  }
  kOverwrite ? call.reply.Ok() : call.reply.Integer(moves);
}

void Move(Call& call) {
  RefuseInCluster(call, "MOVE");
  const Key key = call.args.Take<Key>();
  Database& target = DatabaseAt(call, TakeDatabaseIndex(call));
  if (&target == &call.db) Fail(kSameObject);
  KeyWriter source = call.db.Open(key);
  KeyWriter destination = target.Open(key);
  if (!source || destination) return call.reply.Integer(0);
  destination.Receive(source.Take(), event::kMoveTo, [&] { source.Changed(event::kMoveFrom, 0); });
  call.reply.Integer(1);
}

void Copy(Call& call) {
  const auto [old_key, new_key] = call.args.Take<Key, Key>();
  Database* target = &call.db;
  bool replace = false;
  while (!call.args.empty()) {
    if (call.args.TakeOption("REPLACE")) {
      replace = true;
    } else if (call.args.TakeOption("DB", 1)) {
      target = &DatabaseAt(call, TakeDatabaseIndex(call));
    } else {
      Fail(kSyntaxError);
    }
  }
  if (target == &call.db && old_key.name == new_key.name) Fail(kSameObject);
  const Entry* const source = call.db.Find(old_key);
  if (source == nullptr && replace && ReplaceByDroppedKey(call, *target, new_key)) return call.reply.Integer(1);
  KeyWriter destination = target->Open(new_key);
  if (source == nullptr || (destination && !replace)) return call.reply.Integer(0);
  destination.Receive(source->CopyTo(new_key.name), event::kCopyTo);
  call.reply.Integer(1);
}

template <void (*kDescribe)(Call&, const Entry&)>
void Object(Call& call) {
  const Entry* const entry = call.db.PeekQuietly(call.args.Take<Key>());
  entry == nullptr ? call.reply.Null() : kDescribe(call, *entry);
}

void Encoding(Call& call, const Entry& entry) { call.reply.Bulk(entry.encoding_name()); }
void ReferenceCount(Call& call, const Entry& /*entry*/) { call.reply.Integer(1); }  // No value is ever shared.

constexpr std::string_view kPolicyChangeNote =
    " Please note that when switching between policies at runtime LRU and LFU data will take some time to adjust.";

void IdleTime(Call& call, const Entry& entry) {
  const AccessTracker& access = call.keyspace.access();
  if (access.counting())
    Fail(Concat({"ERR An LFU maxmemory policy is selected, idle time not tracked.", kPolicyChangeNote}));
  call.reply.Integer(access.IdleTime(entry).count());
}

void Frequency(Call& call, const Entry& entry) {
  const AccessTracker& access = call.keyspace.access();
  if (!access.counting()) {
    Fail(Concat({"ERR An LFU maxmemory policy is not selected, access frequency not tracked.", kPolicyChangeNote}));
  }
  call.reply.Integer(access.Frequency(entry));
}

constexpr std::string_view kSumOfShards = "request_policy:multi_shard response_policy:agg_sum";
constexpr KeySpec kDescribed = OneKey(kReadsKey, 2);

constexpr Command kCommands[] = {
    {.name = "del",
     .syntax = "key [key ...]",
     .summary = "Deletes keys. Large values are freed in the background.",
     .arity = -2,
     .flags = kWrite | kQuick,
     .keys = {AllKeys(kRemovesKey | kDelete)},
     .tips = kSumOfShards,
     .run = Delete},
    {.name = "unlink",
     .syntax = "key [key ...]",
     .summary = "The same as DEL.",
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {AllKeys(kRemovesKey | kDelete)},
     .tips = kSumOfShards,
     .run = Delete},
    {.name = "exists",
     .syntax = "key [key ...]",
     .summary = "Counts how many of the keys exist.",
     .arity = -2,
     .flags = kReadOnly | kFast,
     .keys = {AllKeys(kReadsKey)},
     .tips = kSumOfShards,
     .run = CountExisting<&Database::Peek>},
    {.name = "touch",
     .syntax = "key [key ...]",
     .summary = "Marks keys as just used, and counts those that exist.",
     .arity = -2,
     .flags = kReadOnly | kFast,
     .keys = {AllKeys(kReadsKey)},
     .tips = kSumOfShards,
     .run = Touch},
    {.name = "type",
     .syntax = "key",
     .summary = "Names the type of a key's value.",
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey)},
     .run = Type},
    {.name = "rename",
     .syntax = "key newkey",
     .summary = "Renames a key, replacing any key of the new name.",
     .arity = 3,
     .flags = kWrite,
     .keys = {OneKey(kEditsKey | kAccess | kDelete), OneKey(kOverwritesKey | kUpdate, 2)},
     .run = Rename<true>},
    {.name = "renamenx",
     .syntax = "key newkey",
     .summary = "Renames a key unless the new name is taken.",
     .arity = 3,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kAccess | kDelete), OneKey(kOverwritesKey | kInsert, 2)},
     .run = Rename<false>},
    {.name = "move",
     .syntax = "key db",
     .summary = "Moves a key to another database.",
     .arity = 3,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kAccess | kUpdate)},
     .databases = DatabasesAt(2, 2),
     .run = Move},
    {.name = "copy",
     .syntax = "source destination [DB db] [REPLACE]",
     .summary = "Copies a key's value and deadline to another key.",
     .arity = -3,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kReadsKey | kAccess), OneKey(kOverwritesKey | kUpdate, 2)},
     .databases = DatabaseAfter("DB", 3),
     .run = Copy},
    {.name = "object", .summary = "Tells how a key is held.", .arity = -2},
    {.name = "object|encoding",
     .syntax = "key",
     .summary = "Names a value's encoding, in Redis's terms.",
     .arity = 3,
     .flags = kReadOnly,
     .keys = {kDescribed},
     .tips = kVariableReply,
     .run = Object<Encoding>},
    {.name = "object|freq",
     .syntax = "key",
     .summary = "Gives a key's logarithmic use count, under an LFU policy.",
     .arity = 3,
     .flags = kReadOnly,
     .keys = {kDescribed},
     .tips = kVariableReply,
     .run = Object<Frequency>},
    {.name = "object|idletime",
     .syntax = "key",
     .summary = "Gives the seconds since a key was last used.",
     .arity = 3,
     .flags = kReadOnly,
     .keys = {kDescribed},
     .tips = kVariableReply,
     .run = Object<IdleTime>},
    {.name = "object|refcount",
     .syntax = "key",
     .summary = "Counts the keys that share a value, which is always one.",
     .arity = 3,
     .flags = kReadOnly,
     .keys = {kDescribed},
     .tips = kVariableReply,
     .run = Object<ReferenceCount>},
};

}  // namespace key_commands
}  // namespace

void AddKeyCommands(CommandTable& table) { table.Add(group::kGeneric, key_commands::kCommands); }

}  // namespace ketch
