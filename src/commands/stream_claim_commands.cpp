#include <algorithm>
#include <optional>
#include <vector>

#include "families.h"
#include "ketch/base/numbers.h"
#include "ketch/dispatch/client.h"
#include "streams.h"

namespace ketch {
namespace {
namespace stream_claim_commands {

struct ClaimOptions {
  int64_t min_idle = 0;
  Time time;
  std::optional<uint64_t> delivery_count;
  bool force = false;
  bool ids_only = false;
  StreamId last_delivered;
};

// Returns whether the consumer gets the entry, and replies with it if so.
bool TryClaim(Call& call, const Stream& stream, ConsumerSession& session, StreamId id, const ClaimOptions& options) {
  const std::optional<StreamEntry> entry = stream.Find(id);
  if (!entry) {
    session.Drop(id);
    return false;
  }
  const Delivery* const last = session.group().FindPending(id);
  if (last == nullptr ? !options.force : !IsIdleFor(*last, options.min_idle, call.now())) return false;

  const uint64_t before = last == nullptr ? 1 : last->count;
  const uint64_t deliveries = options.ids_only ? before : NextStreamCount(before);
  session.Take({&id, 1}, options.time, options.delivery_count.value_or(deliveries));
  session.consumer().active_at = call.now();
  options.ids_only ? call.reply.Bulk(StreamIdText(id)) : ReplyEntry(call.reply, *entry);
  return true;
}

int64_t TakeNumber(Call& call, std::string_view what) {
  const std::optional<int64_t> number = ParseInteger(call.args.Take<Bytes>());
  if (!number) Fail(Concat({"ERR Invalid ", what, " argument for ", ToUpper(call.name())}));
  return *number;
}

// A client's clock may be off, so a time that cannot be right counts as now instead of failing the claim. A time
// that is replayed was right on the clock that it came from.
void TakeClaimOption(Call& call, ClaimOptions& options) {
  const int64_t now = UnixMilliseconds(call.now());
  const auto if_past = [&](int64_t milliseconds) {
    return milliseconds < 0 || (milliseconds > now && call.client.role == Client::Role::kUser) ? now : milliseconds;
  };
  if (call.args.TakeOption("FORCE")) {
    options.force = true;
  } else if (call.args.TakeOption("JUSTID")) {
    options.ids_only = true;
  } else if (call.args.TakeOption("IDLE", 1)) {
    options.time = FromUnixMilliseconds(if_past(now - std::max<int64_t>(TakeNumber(call, "IDLE option"), 0)));
  } else if (call.args.TakeOption("TIME", 1)) {
    options.time = FromUnixMilliseconds(if_past(TakeNumber(call, "TIME option")));
  } else if (call.args.TakeOption("RETRYCOUNT", 1)) {
    const int64_t count = TakeNumber(call, "RETRYCOUNT option");
    options.delivery_count = count < 0 ? std::nullopt : std::optional<uint64_t>(count);
  } else if (call.args.TakeOption("LASTID", 1)) {
    options.last_delivered = ToStreamId(call.args.Take<Bytes>());
  } else {
    Fail(Concat({"ERR Unrecognized XCLAIM option '", call.args.Peek(), "'"}));
  }
}

void ClaimByIds(Call& call) {
  const auto [key, group, consumer] = call.args.Take<Key, Bytes, Bytes>();
  auto stream = OpenForGroup(call, key);
  ExpectGroup(stream ? &*stream : nullptr, key, group);
  ClaimOptions options{.min_idle = TakeNumber(call, "min-idle-time"), .time = call.now()};
  std::vector<StreamId> ids;
  while (!call.args.empty() && StreamId::Parse(call.args.Peek())) ids.push_back(ToStreamId(call.args.Take<Bytes>()));
  while (!call.args.empty()) TakeClaimOption(call, options);

  ConsumerSession session(call, stream, key.name, group, consumer);
  const GroupPosition position = session.group().position;
  if (options.last_delivered > position.last_delivered)
    session.MoveGroupTo({options.last_delivered, position.entries_read});
  const ReplyWriter::Mark start = call.reply.mark();
  size_t taken = 0;
  for (const StreamId id : ids) taken += TryClaim(call, *stream, session, id, options) ? 1U : 0U;
  call.reply.InsertHeader(start, &ReplyWriter::Array, taken);
}

// The next pending entries to claim or to drop, and the ID to go on from: 0-0 at the end.
struct ClaimScan {
  std::vector<StreamId> live;
  std::vector<StreamId> deleted;
  StreamId cursor;
};

ClaimScan ScanForIdle(const Stream& stream, const ConsumerGroup& group, StreamId first, size_t limit, int64_t min_idle,
                      Time now) {
  constexpr size_t kLookedAtForEachWanted = 10;
  ClaimScan scan;
  auto next = group.pending().lower_bound(first);
  for (size_t left = kLookedAtForEachWanted * limit;
       left > 0 && next != group.pending().end() && scan.live.size() + scan.deleted.size() < limit; --left, ++next) {
    if (!stream.Find(next->first)) {
      scan.deleted.push_back(next->first);
    } else if (IsIdleFor(next->second, min_idle, now)) {
      scan.live.push_back(next->first);
    }
  }
  if (next != group.pending().end()) scan.cursor = next->first;
  return scan;
}

void ClaimIdle(Call& call) {
  const auto [key, group, consumer] = call.args.Take<Key, Bytes, Bytes>();
  call.db.Peek(key);  // A miss counts before any bad argument, and a wrong type after.
  ClaimOptions options{.min_idle = TakeNumber(call, "min-idle-time"), .time = call.now()};
  const StreamId first = ToRangeStart(call.args.Take<Bytes>());
  size_t limit = 100;
  while (!call.args.empty()) {
    if (call.args.TakeOption("COUNT", 1)) {
      limit = static_cast<size_t>(call.args.TakeIntegerIn(1, kMaxInteger / 16, "ERR COUNT must be > 0"));
    } else if (call.args.TakeOption("JUSTID")) {
      options.ids_only = true;
    } else {
      Fail(kSyntaxError);
    }
  }
  auto stream = call.db.Write<Stream>(key);
  ExpectGroup(stream ? &*stream : nullptr, key, group);

  ConsumerSession session(call, stream, key.name, group, consumer);
  const ClaimScan scan = ScanForIdle(*stream, session.group(), first, limit, options.min_idle, call.now());
  call.reply.Array(3);
  call.reply.Bulk(StreamIdText(scan.cursor));
  call.reply.Array(scan.live.size());
  for (const StreamId id : scan.live) TryClaim(call, *stream, session, id, options);
  call.reply.Array(scan.deleted.size());
  for (const StreamId id : scan.deleted) {
    session.Drop(id);
    call.reply.Bulk(StreamIdText(id));
  }
}

constexpr Command kStreamClaimCommands[] = {
    {.name = "xautoclaim",
     .syntax = "key group consumer min-idle-time start [COUNT count] [JUSTID]",
     .summary = "Finds entries that have been pending too long, and hands them to a consumer.",
     .arity = -6,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kDelete)},
     .tips = kVariableReply,
     .run = ClaimIdle},
    {.name = "xclaim",
     .syntax = "key group consumer min-idle-time id [id ...] [IDLE milliseconds] [TIME unix-time-milliseconds] "
               "[RETRYCOUNT count] [FORCE] [JUSTID] [LASTID last-id]",
     .summary = "Hands these pending entries to a consumer if they have been idle long enough.",
     .arity = -6,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kUpdate)},
     .tips = kVariableReply,
     .run = ClaimByIds},
};

}  // namespace stream_claim_commands
}  // namespace

void AddStreamClaimCommands(CommandTable& table) {
  table.Add(group::kStream, stream_claim_commands::kStreamClaimCommands);
}

}  // namespace ketch
