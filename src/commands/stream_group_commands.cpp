#include <algorithm>
#include <optional>

#include "families.h"
#include "ketch/dispatch/client.h"
#include "streams.h"

namespace ketch {
namespace {
namespace stream_group_commands {

struct GroupOptions {
  IfMissing if_missing = kDoNotCreate;
  std::optional<uint64_t> entries_read;
};

GroupOptions TakeGroupOptions(Call& call, bool may_create) {
  GroupOptions options;
  while (!call.args.empty()) {
    if (may_create && call.args.TakeOption("MKSTREAM")) {
      options.if_missing = kCreate;
    } else if (call.args.TakeOption("ENTRIESREAD", 1)) {
      auto count = call.args.Take<int64_t>();
      if (count < -1 && call.client.role == Client::Role::kReplay) count = kMaxInteger;  // Its writer let it overflow.
      if (count < -1) Fail("ERR value for ENTRIESREAD must be positive or -1");
      options.entries_read = count == -1 ? std::nullopt : std::optional<uint64_t>(count);
    } else {
      FailSubcommandSyntax(call);
    }
  }
  return options;
}

// A group cannot be said to have read more than was ever added.
GroupPosition PositionAt(const Stream& stream, StreamId id, std::optional<uint64_t> entries_read) {
  if (entries_read) entries_read = std::min(*entries_read, stream.history().entries_added);
  return {id, entries_read};
}

Stream& Existing(const Writer<Stream>& stream) {
  if (!stream) {
    Fail(
        "ERR The XGROUP subcommand requires the key to exist. Note that for CREATE you may want to use the MKSTREAM "
        "option to create an empty stream automatically.");
  }
  return *stream;
}

ConsumerGroup& ExistingGroup(const Writer<Stream>& stream, Key key, Bytes name) {
  ConsumerGroup* const group = Existing(stream).FindGroup(name);
  if (group == nullptr) FailNoGroup(key.name, name);
  return *group;
}

void CreateGroup(Call& call) {
  const auto [key, name, id] = call.args.Take<Key, Bytes, Bytes>();
  const bool repeats_options = call.args.remaining() > 3;
  const GroupOptions options = TakeGroupOptions(call, /*may_create=*/true);
  auto stream = call.db.Write<Stream>(key, options.if_missing);
  const StreamId end = Existing(stream).history().last_id;
  if (repeats_options) FailSubcommandSyntax(call);
  const GroupPosition position = PositionAt(*stream, id == "$" ? end : ToStreamId(id), options.entries_read);
  if (stream->AddGroup(name, position) == nullptr) Fail("BUSYGROUP Consumer Group name already exists");
  InitializeIfNew(stream, call);
  stream.ChangedBookkeeping(event::kXgroupCreate);
  call.reply.Ok();
}

void MoveGroup(Call& call) {
  const auto [key, name, id] = call.args.Take<Key, Bytes, Bytes>();
  const bool repeats_options = call.args.remaining() > 2;
  const GroupOptions options = TakeGroupOptions(call, /*may_create=*/false);
  auto stream = call.db.Write<Stream>(key);
  ConsumerGroup& group = ExistingGroup(stream, key, name);
  if (repeats_options) FailSubcommandSyntax(call);
  group.position = PositionAt(*stream, id == "$" ? stream->history().last_id : ToStreamBound(id), options.entries_read);
  stream.ChangedBookkeeping(event::kXgroupSetid);
  call.reply.Ok();
}

void DestroyGroup(Call& call) {
  const auto [key, name] = call.args.Take<Key, Bytes>();
  auto stream = call.db.Write<Stream>(key);
  const bool removed = Existing(stream).RemoveGroup(name);
  if (removed) stream.ChangedBookkeeping(event::kXgroupDestroy);
  call.reply.Integer(removed);
}

void CreateConsumer(Call& call) {
  const auto [key, group, name] = call.args.Take<Key, Bytes, Bytes>();
  auto stream = call.db.Write<Stream>(key);
  const bool added = ExistingGroup(stream, key, group).AddConsumer(name, call.now()) != nullptr;
  if (added) stream.ChangedBookkeeping(event::kXgroupCreateconsumer);
  call.reply.Integer(added);
}

void DeleteConsumer(Call& call) {
  const auto [key, group_name, name] = call.args.Take<Key, Bytes, Bytes>();
  auto stream = call.db.Write<Stream>(key);
  ConsumerGroup& group = ExistingGroup(stream, key, group_name);
  Consumer* const consumer = group.FindConsumer(name);
  if (consumer == nullptr) return call.reply.Integer(0);
  call.reply.Integer(consumer->pending().size());
  group.RemoveConsumer(*consumer);
  stream.ChangedBookkeeping(event::kXgroupDelconsumer);
}

constexpr Command kStreamGroupCommands[] = {
    {.name = "xgroup", .summary = "Manages the consumer groups of a stream.", .arity = -2},
    {.name = "xgroup|create",
     .syntax = "key group <id|$> [MKSTREAM] [ENTRIESREAD entries-read]",
     .summary = "Adds a group that reads what comes after an ID.",
     .arity = -5,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kEditsKey | kInsert, 2)},
     .run = CreateGroup},
    {.name = "xgroup|createconsumer",
     .syntax = "key group consumer",
     .summary = "Adds a consumer to a group.",
     .arity = 5,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kEditsKey | kInsert, 2)},
     .run = CreateConsumer},
    {.name = "xgroup|delconsumer",
     .syntax = "key group consumer",
     .summary = "Removes a consumer, and forgets what was pending for it.",
     .arity = 5,
     .flags = kWrite,
     .keys = {OneKey(kEditsKey | kDelete, 2)},
     .run = DeleteConsumer},
    {.name = "xgroup|destroy",
     .syntax = "key group",
     .summary = "Removes a group with all of its consumers.",
     .arity = 4,
     .flags = kWrite,
     .keys = {OneKey(kEditsKey | kDelete, 2)},
     .run = DestroyGroup},
    {.name = "xgroup|setid",
     .syntax = "key group <id|$> [ENTRIESREAD entries-read]",
     .summary = "Makes a group go on from another ID.",
     .arity = -5,
     .flags = kWrite,
     .keys = {OneKey(kEditsKey | kUpdate, 2)},
     .run = MoveGroup},
};

}  // namespace stream_group_commands
}  // namespace

void AddStreamGroupCommands(CommandTable& table) {
  table.Add(group::kStream, stream_group_commands::kStreamGroupCommands);
}

}  // namespace ketch
