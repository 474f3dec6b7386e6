#include <optional>

#include "families.h"
#include "ketch/base/numbers.h"
#include "streams.h"

namespace ketch {
namespace {
namespace stream_pending_commands {

void Acknowledge(Call& call) {
  const auto [key, group_name] = call.args.Take<Key, Bytes>();
  auto stream = OpenForGroup(call, key);
  ConsumerGroup* const group = stream ? stream->FindGroup(group_name) : nullptr;
  if (group == nullptr) return call.reply.Integer(0);
  size_t count = 0;
  for (const StreamId id : ToStreamIds(call.args.TakeRest())) count += group->Acknowledge(id) ? 1U : 0U;
  if (count > 0) stream.ChangedBookkeeping(std::nullopt, count);
  call.reply.Integer(count);
}

struct ReleaseOptions {
  enum class Mode { kSilent, kFail, kFatal };

  explicit ReleaseOptions(Arguments& args) {
    if (args.TakeOption("SILENT")) {
      mode = Mode::kSilent;
    } else if (args.TakeOption("FATAL")) {
      mode = Mode::kFatal;
    } else if (!args.TakeOption("FAIL")) {
      Fail("ERR mode must be SILENT, FAIL, or FATAL");
    }
    while (!args.empty()) TakeOption(args);
    if (ids.empty()) Fail("ERR syntax error, expected IDS keyword");
  }

  void TakeOption(Arguments& args) {
    if (args.TakeOption("IDS", 1)) {
      const auto count = static_cast<size_t>(args.TakeIntegerIn(1, INT32_MAX, "ERR numids must be a positive integer"));
      if (count > args.remaining()) Fail("ERR number of IDs doesn't match numids");
      ids = args.TakeWords(count);
    } else if (args.TakeOption("RETRYCOUNT", 1)) {
      const auto count = args.Take<int64_t>();
      if (count < 0) Fail("ERR Invalid RETRYCOUNT value, must be >= 0");
      delivery_count = count;
    } else if (args.TakeOption("FORCE")) {
      force = true;
    } else {
      Fail(Concat({"ERR Unrecognized XNACK option '", UpToNul(args.Peek()), "'"}));
    }
  }

  uint64_t CountAfter(uint64_t deliveries) const {
    if (delivery_count) return *delivery_count;
    if (mode == Mode::kFatal) return kMaxStreamCount;
    return mode == Mode::kSilent && deliveries > 0 ? deliveries - 1 : deliveries;
  }

  Mode mode = Mode::kFail;
  Words ids;
  std::optional<uint64_t> delivery_count;
  bool force = false;
};

// States that entries have been released with one count of deliveries. The second FORCE makes the command as long as
// the XCLAIM that takes its place on the way to a Valkey replica: see ValkeyFilter.
void StateRelease(Call& call, Bytes key, Bytes group, Words ids, uint64_t deliveries) {
  const NumberText id_count(ids.size());
  const NumberText delivery_count(deliveries);
  std::vector<Bytes> words = {"XNACK",        key,     group,   "SILENT", "RETRYCOUNT",
                              delivery_count, "FORCE", "FORCE", "IDS",    id_count};
  words.insert(words.end(), ids.begin(), ids.end());
  call.StateEffect(words);
}

void Release(Call& call) {
  const auto key = call.args.Take<Key>();
  const auto group_name = call.args.Take<Bytes>();
  auto stream = call.db.Write<Stream>(key);
  ExpectGroup(stream ? &*stream : nullptr, key, group_name);
  ConsumerGroup& group = *stream->FindGroup(group_name);
  const ReleaseOptions options(call.args);
  size_t count = 0;
  std::vector<Bytes> run;  // Released one after another, with the same count of deliveries.
  uint64_t run_deliveries = 0;
  const auto end_run = [&] {
    if (!run.empty()) StateRelease(call, key.name, group_name, std::exchange(run, {}), run_deliveries);
  };
  const auto ids = ToStreamIds(options.ids);
  for (size_t i = 0; i < ids.size(); ++i) {
    const Delivery* const last = group.FindPending(ids[i]);
    if (last == nullptr && !(options.force && stream->Find(ids[i]))) continue;
    const uint64_t deliveries = options.CountAfter(last == nullptr ? 0 : last->count);
    stream->Release(group, ids[i], deliveries);
    ++count;
    if (deliveries != run_deliveries) end_run();
    run_deliveries = deliveries;
    run.push_back(options.ids[i]);
  }
  end_run();
  if (count > 0) stream.ChangedBookkeeping(std::nullopt, count);
  call.reply.Integer(count);
}

void ReplyPendingSummary(ReplyWriter& reply, const ConsumerGroup& group) {
  reply.Array(4);
  reply.Integer(group.pending().size());
  if (group.pending().empty()) {
    reply.Null();
    reply.Null();
    return reply.NullArray();
  }
  reply.Bulk(StreamIdText(group.pending().begin()->first));
  reply.Bulk(StreamIdText(group.pending().rbegin()->first));
  const ReplyWriter::Mark start = reply.mark();
  size_t owners = 0;
  for (const auto& [name, consumer] : group.consumers()) {
    if (consumer.pending().empty()) continue;
    reply.Array(2);
    reply.Bulk(name);
    reply.Bulk(NumberText(consumer.pending().size()));
    ++owners;
  }
  reply.InsertHeader(start, &ReplyWriter::Array, owners);
}

struct PendingQuery {
  int64_t min_idle = 0;
  StreamRange range;
  size_t limit = 0;
  std::optional<Bytes> consumer;
};

PendingQuery TakePendingQuery(Arguments& args) {
  if (args.remaining() < 3 || args.remaining() > 6) Fail(kSyntaxError);
  PendingQuery query;
  if (args.TakeOption("IDLE")) query.min_idle = args.Take<int64_t>();
  const auto [start, end] = args.Take<Bytes, Bytes>();
  query.limit = TakeEntryCount(args);
  query.range = {ToRangeStart(start), ToRangeEnd(end)};
  if (!args.empty()) query.consumer = args.Take<Bytes>();
  return query;
}

void ReplyPendingEntries(Call& call, const ConsumerGroup& group, const PendingQuery& query) {
  const ReplyWriter::Mark start = call.reply.mark();
  size_t count = 0;
  const auto offer = [&](StreamId id, const Delivery& delivery) {
    if (id > query.range.last || count == query.limit) return false;
    if (!IsIdleFor(delivery, query.min_idle, call.now())) return true;
    call.reply.Array(4);
    call.reply.Bulk(StreamIdText(id));
    call.reply.Bulk(delivery.consumer_name());
    call.reply.Integer(delivery.released() ? -1 : IdleMilliseconds(delivery.time, call.now()));
    call.reply.Integer(delivery.count);
    ++count;
    return true;
  };
  if (!query.consumer) {
    auto next = group.pending().lower_bound(query.range.first);
    while (next != group.pending().end() && offer(next->first, next->second)) ++next;
  } else if (const Consumer* const consumer = group.FindConsumer(*query.consumer)) {
    auto next = consumer->pending().lower_bound(query.range.first);
    while (next != consumer->pending().end() && offer(*next, *group.FindPending(*next))) ++next;
  }
  call.reply.InsertHeader(start, &ReplyWriter::Array, count);
}

void ListPending(Call& call) {
  const auto [key, group_name] = call.args.Take<Key, Bytes>();
  const auto query = call.args.empty() ? std::nullopt : std::optional(TakePendingQuery(call.args));
  const Stream* const stream = call.db.Read<Stream>(key);
  ExpectGroup(stream, key, group_name);
  const ConsumerGroup& group = *stream->FindGroup(group_name);
  query ? ReplyPendingEntries(call, group, *query) : ReplyPendingSummary(call.reply, group);
}

constexpr Command kStreamPendingCommands[] = {
    {.name = "xack",
     .syntax = "key group id [id ...]",
     .summary = "Marks entries as handled, so that they are no longer pending.",
     .arity = -4,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kUpdate)},
     .run = Acknowledge},
    {.name = "xnack",
     .syntax = "key group <SILENT|FAIL|FATAL> IDS numids id [id ...] [RETRYCOUNT count] [FORCE]",
     .summary = "Releases pending entries, so that any consumer can claim them at once.",
     .arity = -7,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kUpdate)},
     .run = Release},
    {.name = "xpending",
     .syntax = "key group [[IDLE min-idle-time] start end count [consumer]]",
     .summary = "Sums up or lists the entries that a group has received and not acknowledged.",
     .arity = -3,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .tips = kVariableReply,
     .run = ListPending},
};

}  // namespace stream_pending_commands
}  // namespace

void AddStreamPendingCommands(CommandTable& table) {
  table.Add(group::kStream, stream_pending_commands::kStreamPendingCommands);
}

}  // namespace ketch
