#include <algorithm>
#include <optional>

#include "families.h"
#include "streams.h"

namespace ketch {
namespace {
namespace stream_info_commands {

// These write one pair of a map.
void Field(ReplyWriter& reply, std::string_view name, std::string_view text) {
  reply.Bulk(name);
  reply.Bulk(text);
}
void Field(ReplyWriter& reply, std::string_view name, StreamId id) { Field(reply, name, StreamIdText(id)); }
void Field(ReplyWriter& reply, std::string_view name, std::optional<int64_t> number) {
  reply.Bulk(name);
  number ? reply.Integer(*number) : reply.Null();
}
void Field(ReplyWriter& reply, std::string_view name, const std::optional<StreamEntry>& entry) {
  reply.Bulk(name);
  entry ? ReplyEntry(reply, *entry) : reply.Null();
}

// Writes a pair whose value is an array of the first `limit` items.
template <typename Items, typename WriteItem>
void ArrayField(ReplyWriter& reply, std::string_view name, const Items& items, size_t limit, WriteItem write_item) {
  limit = std::min(limit, items.size());
  reply.Bulk(name);
  reply.Array(limit);
  std::for_each_n(items.begin(), limit, write_item);
}

const Stream& ExistingStream(Call& call, Key key) {
  const Stream* const stream = call.db.Read<Stream>(key);
  if (stream == nullptr) Fail(kNoSuchKey);
  return *stream;
}

constexpr size_t kPositionFields = 3;
void PositionFields(ReplyWriter& reply, const Stream& stream, const GroupPosition& position) {
  Field(reply, "last-delivered-id", position.last_delivered);
  Field(reply, "entries-read", std::optional<int64_t>(position.entries_read));
  Field(reply, "lag", stream.Lag(position));
}

void IdempotenceFields(ReplyWriter& reply, const Stream& stream) {
  const IdempotenceLog& log = stream.idempotence_or_empty();
  Field(reply, "idmp-duration", stream.idempotence_limits().seconds);
  Field(reply, "idmp-maxsize", stream.idempotence_limits().ids);
  Field(reply, "pids-tracked", log.producers().size());
  Field(reply, "iids-tracked", log.size());
  Field(reply, "iids-added", log.added);
  Field(reply, "iids-duplicates", log.duplicates);
}

constexpr size_t kStreamFields = 13;
void StreamFields(ReplyWriter& reply, const Stream& stream) {
  Field(reply, "length", stream.size());
  // The index of the nodes is flat: as a tree, it is a root with a leaf for each.
  Field(reply, "radix-tree-keys", stream.node_count());
  Field(reply, "radix-tree-nodes", stream.node_count() + 1);
  Field(reply, "last-generated-id", stream.history().last_id);
  Field(reply, "max-deleted-entry-id", stream.history().max_deleted_id);
  Field(reply, "entries-added", stream.history().entries_added);
  Field(reply, "recorded-first-entry-id", stream.first_id());
  IdempotenceFields(reply, stream);
}

void ReplyFullConsumer(ReplyWriter& reply, const ConsumerGroup& group, const Consumer& consumer, size_t limit) {
  reply.Map(5);
  Field(reply, "name", consumer.name());
  Field(reply, "seen-time", UnixMilliseconds(consumer.seen_at));
  Field(reply, "active-time", consumer.active_at ? UnixMilliseconds(*consumer.active_at) : -1);
  Field(reply, "pel-count", consumer.pending().size());
  ArrayField(reply, "pending", consumer.pending(), limit, [&](StreamId id) {
    const Delivery& delivery = *group.FindPending(id);
    reply.Array(3);
    reply.Bulk(StreamIdText(id));
    reply.Integer(UnixMilliseconds(delivery.time));
    reply.Integer(delivery.count);
  });
}

void ReplyFullGroup(ReplyWriter& reply, const Stream& stream, Bytes name, const ConsumerGroup& group, size_t limit) {
  reply.Map(kPositionFields + 5);
  Field(reply, "name", name);
  PositionFields(reply, stream, group.position);
  Field(reply, "pel-count", group.pending().size());
  Field(reply, "nacked-count", group.released_count());
  ArrayField(reply, "pending", group.pending(), limit, [&](const auto& pending) {
    const auto& [id, delivery] = pending;
    reply.Array(4);
    reply.Bulk(StreamIdText(id));
    reply.Bulk(delivery.consumer_name());
    reply.Integer(UnixMilliseconds(delivery.time));
    reply.Integer(delivery.count);
  });
  ArrayField(reply, "consumers", group.consumers(), kAllEntries,
             [&](const auto& named) { ReplyFullConsumer(reply, group, named.second, limit); });
}

// Takes "FULL [COUNT count]", and returns how many items of each list to show.
size_t TakeFullLimit(Call& call) {
  constexpr size_t kDefault = 10;
  if (!call.args.TakeOption("FULL")) FailSubcommandSyntax(call);
  if (call.args.empty()) return kDefault;
  if (call.args.remaining() != 2 || !call.args.TakeOption("COUNT")) FailSubcommandSyntax(call);
  const auto count = call.args.Take<int64_t>();
  if (count < 0) return kDefault;
  return count == 0 ? kAllEntries : static_cast<size_t>(count);
}

void DescribeStream(Call& call) {
  ReplyWriter& reply = call.reply;
  const Stream& stream = ExistingStream(call, call.args.Take<Key>());
  if (call.args.empty()) {
    reply.Map(kStreamFields + 3);
    StreamFields(reply, stream);
    Field(reply, "groups", stream.groups().size());
    Field(reply, "first-entry", stream.Find(stream.first_id()));
    Field(reply, "last-entry", stream.Last());
    return;
  }
  const size_t limit = TakeFullLimit(call);
  reply.Map(kStreamFields + 2);
  StreamFields(reply, stream);
  reply.Bulk("entries");
  ReplyEntries(reply, stream, {}, limit);
  ArrayField(reply, "groups", stream.groups(), kAllEntries,
             [&](const auto& named) { ReplyFullGroup(reply, stream, named.first, named.second, limit); });
}

void DescribeGroups(Call& call) {
  const Stream& stream = ExistingStream(call, call.args.Take<Key>());
  call.reply.Array(stream.groups().size());
  for (const auto& [name, group] : stream.groups()) {
    call.reply.Map(kPositionFields + 3);
    Field(call.reply, "name", name);
    Field(call.reply, "consumers", group.consumers().size());
    Field(call.reply, "pending", group.pending().size());
    PositionFields(call.reply, stream, group.position);
  }
}

void DescribeConsumers(Call& call) {
  const auto [key, group_name] = call.args.Take<Key, Bytes>();
  const ConsumerGroup* const group = ExistingStream(call, key).FindGroup(group_name);
  if (group == nullptr) FailNoGroup(key.name, group_name);
  call.reply.Array(group->consumers().size());
  for (const auto& [name, consumer] : group->consumers()) {
    call.reply.Map(4);
    Field(call.reply, "name", name);
    Field(call.reply, "pending", consumer.pending().size());
    Field(call.reply, "idle", IdleMilliseconds(consumer.seen_at, call.now()));
    Field(call.reply, "inactive", consumer.active_at ? IdleMilliseconds(*consumer.active_at, call.now()) : -1);
  }
}

constexpr Command kStreamInfoCommands[] = {
    {.name = "xinfo", .summary = "Describes a stream and those who read it.", .arity = -2},
    {.name = "xinfo|consumers",
     .syntax = "key group",
     .summary = "Tells how busy each consumer of a group is.",
     .arity = 4,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess, 2)},
     .tips = kVariableReply,
     .run = DescribeConsumers},
    {.name = "xinfo|groups",
     .syntax = "key",
     .summary = "Tells how far each group of a stream has read.",
     .arity = 3,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess, 2)},
     .run = DescribeGroups},
    {.name = "xinfo|stream",
     .syntax = "key [FULL [COUNT count]]",
     .summary = "Describes a stream, in brief or with its entries and groups.",
     .arity = -3,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess, 2)},
     .run = DescribeStream},
};

}  // namespace stream_info_commands
}  // namespace

void AddStreamInfoCommands(CommandTable& table) {
  table.Add(group::kStream, stream_info_commands::kStreamInfoCommands);
}

}  // namespace ketch
