#include <array>
#include <map>
#include <memory>
#include <string>
#include <utility>

#include "rdb_types.h"

namespace ketch {
namespace {

constexpr uint64_t kUnknownEntriesRead = UINT64_MAX;

// An ID is either two lengths, or sixteen big-endian bytes.
constexpr size_t kRawIdSize = 2 * sizeof(uint64_t);

void WriteId(RdbOutput& out, StreamId id) {
  out.WriteLength(id.milliseconds);
  out.WriteLength(id.sequence);
}

void WriteRawId(RdbOutput& out, StreamId id) {
  out.Write(SwapBytes(id.milliseconds));
  out.Write(SwapBytes(id.sequence));
}

// Commands can set a counter to its limit, and not every writer stops it there.
uint64_t Capped(uint64_t count) { return std::min(count, kMaxStreamCount); }

StreamId ReadId(RdbInput& in) { return {in.ReadLength(), in.ReadLength()}; }

StreamId FromRawId(std::string_view raw) {
  return {SwapBytes(Load<uint64_t>(raw.data())), SwapBytes(Load<uint64_t>(&raw[sizeof(uint64_t)]))};
}

// Writes the count of `items` now, and plans a step for each.
template <typename Items, typename WriteItem>
void WriteEach(RdbOutput& out, WritePlan& plan, const Items& items, WriteItem write_item) {
  out.WriteLength(items.size());
  plan.Times(items.size(), [write_item, next = items.begin()](RdbOutput& out) mutable { write_item(out, *next++); });
}

void WriteReleased(RdbOutput& out, WritePlan& plan, const ConsumerGroup& group) {
  out.WriteLength(group.released_count());
  plan.Times(group.released_count(),
             [next = group.claim_order().begin()](RdbOutput& out) mutable { WriteRawId(out, next++->second); });
}

// Where the format has no room for released entries, a consumer is made up to hold them. They have been idle since
// 1970, so the next XAUTOCLAIM takes them.
void WriteStandInConsumer(RdbOutput& out, WritePlan& plan, const ConsumerGroup& group, rdb::Type type) {
  std::string name = "released";
  while (group.FindConsumer(name) != nullptr) name += '_';
  out.WriteString(name);
  out.WriteTime(Time());
  if (type >= rdb::Type::kStreamWithActiveTimes) out.WriteTime(Time());
  WriteReleased(out, plan, group);
}

void WriteConsumer(RdbOutput& out, WritePlan& plan, const Consumer& consumer, rdb::Type type) {
  out.WriteString(consumer.name());
  out.WriteTime(consumer.seen_at);
  if (type >= rdb::Type::kStreamWithActiveTimes) out.WriteTime(consumer.active_at.value_or(FromUnixMilliseconds(-1)));
  WriteEach(out, plan, consumer.pending(), WriteRawId);
}

void WriteGroup(RdbOutput& out, WritePlan& plan, const ConsumerGroup& group, rdb::Type type) {
  WriteId(out, group.position.last_delivered);
  out.WriteLength(group.position.entries_read.value_or(kUnknownEntriesRead));
  WriteEach(out, plan, group.pending(), [](RdbOutput& out, const auto& pending) {
    WriteRawId(out, pending.first);
    out.WriteTime(pending.second.time);
    out.WriteLength(pending.second.count);
  });
  plan.Then([&plan, &group, type](RdbOutput& out) {
    const bool lists_released = type == rdb::Type::kStreamWithReleasedEntries;
    const bool needs_stand_in = !lists_released && group.released_count() > 0;
    out.WriteLength(group.consumers().size() + (needs_stand_in ? 1 : 0));
    plan.Times(group.consumers().size(), [&plan, type, next = group.consumers().begin()](RdbOutput& out) mutable {
      WriteConsumer(out, plan, next++->second, type);
    });
    if (needs_stand_in)
      plan.Then([&plan, &group, type](RdbOutput& out) { WriteStandInConsumer(out, plan, group, type); });
    if (lists_released) plan.Then([&plan, &group](RdbOutput& out) { WriteReleased(out, plan, group); });
  });
}

void WriteIdempotence(RdbOutput& out, WritePlan& plan, const Stream& stream) {
  const IdempotenceLog& log = stream.idempotence_or_empty();
  out.WriteLength(stream.idempotence_limits().seconds);
  out.WriteLength(stream.idempotence_limits().ids);
  WriteEach(out, plan, log.producers(), [&plan](RdbOutput& out, const auto& named) {
    out.WriteString(named.first);
    WriteEach(out, plan, named.second.messages(), [](RdbOutput& out, const IdempotenceLog::Message& message) {
      out.WriteString(message.idempotent_id);
      WriteId(out, message.entry);
    });
  });
  plan.Then([&log](RdbOutput& out) {
    out.WriteLength(log.added);
    out.WriteLength(log.duplicates);
  });
}

// The oldest that holds as much of the stream as `version` has room for.
rdb::Type StreamTypeFor(const Stream& stream, rdb::Version version) {
  using enum rdb::Type;
  if (stream.has_released_entries() && version.Has(kStreamWithReleasedEntries)) return kStreamWithReleasedEntries;
  if (stream.has_idempotent_ids() && version.Has(kStreamWithIdempotentIds)) return kStreamWithIdempotentIds;
  return version.Has(kStreamWithActiveTimes) ? kStreamWithActiveTimes : kStreamWithCounters;
}

// A group lists its pending entries first, and only then the consumers that they belong to, and the released ones.
class GroupReader : public std::enable_shared_from_this<GroupReader> {
 public:
  GroupReader(ReadPlan& plan, Stream& stream, ConsumerGroup& group, rdb::Type type)
      : plan_(plan), stream_(stream), group_(group), type_(type) {}

  void Begin(uint64_t pending_count) {
    const auto self = shared_from_this();
    plan_.Times(pending_count, [self](RdbInput& in) { self->ReadPending(in); });
    plan_.Then(
        [self](RdbInput& in) { self->plan_.Times(in.ReadLength(), [self](RdbInput& in) { self->ReadConsumer(in); }); });
    if (type_ == rdb::Type::kStreamWithReleasedEntries) {
      plan_.Then([self](RdbInput& in) {
        self->plan_.Times(in.ReadLength(), [self](RdbInput& in) { self->ReadReleased(in); });
      });
    }
    plan_.Then([self](RdbInput& in) {
      if (!self->unclaimed_.empty()) in.Fail("a stream's pending entry has no consumer");
    });
  }

 private:
  void ReadPending(RdbInput& in) {
    const StreamId id = FromRawId(in.ReadBytes(kRawIdSize));
    const Delivery delivery = {.time = ReadMoment(in), .count = Capped(in.ReadLength())};
    if (!unclaimed_.emplace(id, delivery).second) in.Fail("a stream's pending entry occurs twice");
  }

  void ReadConsumer(RdbInput& in) {
    const std::string_view name = in.ReadString();
    const Time seen_at = ReadMoment(in);
    const Time active_at = type_ >= rdb::Type::kStreamWithActiveTimes ? ReadMoment(in) : seen_at;
    const uint64_t pending_count = in.ReadLength();
    Consumer* const consumer = group_.AddConsumer(name, seen_at);
    if (consumer == nullptr) in.Fail("a stream's consumer occurs twice");
    if (active_at >= Time()) consumer->active_at = active_at;
    plan_.Times(pending_count, [this, consumer](RdbInput& in) {
      auto claimed = unclaimed_.extract(FromRawId(in.ReadBytes(kRawIdSize)));
      if (claimed.empty()) in.Fail("a stream's consumer has an entry that is not pending in its group");
      claimed.mapped().consumer = consumer;
      group_.Assign(claimed.key(), claimed.mapped());
    });
  }

  void ReadReleased(RdbInput& in) {
    const auto released = unclaimed_.extract(FromRawId(in.ReadBytes(kRawIdSize)));
    if (released.empty()) in.Fail("a stream's released entry has a consumer, or is not pending in its group");
    stream_.Release(group_, released.key(), released.mapped().count);
  }

  // -1 stands for never. Anything earlier would overflow when an idle time is worked out.
  static Time ReadMoment(RdbInput& in) { return std::max(in.ReadTime(), FromUnixMilliseconds(-1)); }

  ReadPlan& plan_;
  Stream& stream_;
  ConsumerGroup& group_;
  rdb::Type type_;
  std::map<StreamId, Delivery> unclaimed_;
};

void ReadGroup(RdbInput& in, ReadPlan& plan, Stream& stream, rdb::Type type) {
  const std::string_view name = in.ReadString();
  GroupPosition position = {.last_delivered = ReadId(in)};
  if (type == rdb::Type::kStream) {
    position.entries_read = stream.EntriesAddedBy(position.last_delivered);
  } else if (const uint64_t entries_read = in.ReadLength(); entries_read != kUnknownEntriesRead) {
    position.entries_read = Capped(entries_read);
  }
  const uint64_t pending_count = in.ReadLength();
  ConsumerGroup* const group = stream.AddGroup(name, position);
  if (group == nullptr) in.Fail("a stream's group occurs twice");
  std::make_shared<GroupReader>(plan, stream, *group, type)->Begin(pending_count);
}

void ReadProducer(RdbInput& in, ReadPlan& plan, Stream& stream) {
  std::string name(in.ReadString());
  plan.Times(in.ReadLength(), [&stream, name](RdbInput& in) {
    std::string idempotent_id(in.ReadString());
    const StreamId entry = ReadId(in);
    const IdempotenceLimits limits = stream.idempotence_limits();
    stream.MakeIdempotent().Remember(name, {std::move(idempotent_id), entry, IdempotenceLog::DeadlineOf(entry, limits)},
                                     limits.ids);
  });
}

// Redis writes this for every stream. One that says nothing beyond this server's settings gets no log.
void ReadIdempotence(RdbInput& in, ReadPlan& plan, Stream& stream) {
  const uint64_t seconds = in.ReadLength();
  const uint64_t ids = in.ReadLength();
  const uint64_t producer_count = in.ReadLength();
  if (seconds < 1 || seconds > IdempotenceLimits::kMaxSeconds || ids < 1 || ids > IdempotenceLimits::kMaxIds) {
    in.Fail("a stream's limits for idempotent IDs are out of range");
  }
  const IdempotenceLimits limits = {static_cast<uint32_t>(seconds), static_cast<uint32_t>(ids)};
  if (limits != stream.idempotence_limits()) stream.MakeIdempotent();
  stream.set_idempotence_limits(limits);
  plan.Times(producer_count, [&plan, &stream](RdbInput& in) { ReadProducer(in, plan, stream); });
  plan.Then([&stream](RdbInput& in) {
    const uint64_t added = Capped(in.ReadLength());
    const uint64_t duplicates = Capped(in.ReadLength());
    if (added == 0 && duplicates == 0) return;
    IdempotenceLog& log = stream.MakeIdempotent();
    log.added = added;
    log.duplicates = duplicates;
  });
}

void ReadHistoryAndGroups(RdbInput& in, ReadPlan& plan, Stream& stream, rdb::Type type) {
  const uint64_t length = in.ReadLength();
  StreamHistory history = {.last_id = ReadId(in), .entries_added = length};
  if (type != rdb::Type::kStream) {
    ReadId(in);  // The first ID, which the entries themselves tell.
    history.max_deleted_id = ReadId(in);
    history.entries_added = Capped(in.ReadLength());
  }
  const uint64_t group_count = in.ReadLength();
  if (length != stream.size() || history.last_id < stream.history().last_id || history.entries_added < length) {
    in.Fail("a stream's length or last ID disagrees with its entries");
  }
  stream.set_history(history);
  plan.Times(group_count, [&plan, &stream, type](RdbInput& in) { ReadGroup(in, plan, stream, type); });
  if (type >= rdb::Type::kStreamWithIdempotentIds)
    plan.Then([&plan, &stream](RdbInput& in) { ReadIdempotence(in, plan, stream); });
}

}  // namespace

void WriteValue(const ValueWriting& writing, const Stream& stream) {
  const rdb::Type type = StreamTypeFor(stream, writing.version);
  WritePlan& plan = writing.plan;
  // A trim can leave the first node without a live entry, and Redis 8.8 refuses such a node.
  const size_t first = stream.node_count() > 0 && stream.node(0).live_count() == 0 ? 1 : 0;
  writing.Begin(type).WriteLength(stream.node_count() - first);
  plan.Times(stream.node_count() - first, [&plan, &stream, index = first](RdbOutput& out) mutable {
    const StreamNode& node = stream.node(index++);
    out.WriteLength(kRawIdSize);
    WriteRawId(out, node.base_id());
    WriteBlob(out, plan, node.bytes());
  });
  plan.Then([&plan, &stream, type](RdbOutput& out) {
    out.WriteLength(stream.size());
    WriteId(out, stream.history().last_id);
    WriteId(out, stream.first_id());
    WriteId(out, stream.history().max_deleted_id);
    out.WriteLength(stream.history().entries_added);
    WriteEach(out, plan, stream.groups(), [&plan, type](RdbOutput& out, const auto& named) {
      out.WriteString(named.first);
      WriteGroup(out, plan, named.second, type);
    });
  });
  if (type >= rdb::Type::kStreamWithIdempotentIds)
    plan.Then([&plan, &stream](RdbOutput& out) { WriteIdempotence(out, plan, stream); });
}

void ReadValue(const ValueReading& reading, Stream& stream) {
  ReadPlan& plan = reading.plan;
  stream.set_idempotence_limits(IdempotenceLimits::From(reading.limits));
  plan.Times(reading.in.ReadLength(), [&stream](RdbInput& in) {
    const std::string_view base_id = in.ReadString();
    const std::string_view listpack = in.ReadString();
    if (base_id.size() != kRawIdSize || !stream.AdoptNode(FromRawId(base_id), listpack)) {
      in.Fail("a stream's entries are malformed or out of order");
    }
  });
  plan.Then([&plan, &stream, type = reading.type](RdbInput& in) { ReadHistoryAndGroups(in, plan, stream, type); });
}

}  // namespace ketch
