#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include <fmt/core.h>

#include "families.h"
#include "ketch/base/numbers.h"
#include "streams.h"

namespace ketch {
namespace {
namespace stream_read_commands {

struct ReadOptions {
  size_t limit = kAllEntries;
  bool blocks = false;
  std::optional<Milliseconds> timeout;
  std::optional<Bytes> group;
  Bytes consumer;
  std::optional<int64_t> claim_after;  // Milliseconds of being idle.
  bool needs_acknowledgement = true;
  Words keys;
  Words ids;
};

ReadOptions TakeReadOptions(Call& call, bool in_group) {
  Arguments& args = call.args;
  const auto expect_in_group = [&](std::string_view option) {
    if (!in_group)
      Fail(Concat({"ERR The ", option, " option is only supported by XREADGROUP. You called XREAD instead."}));
  };
  ReadOptions options;
  while (!args.TakeOption("STREAMS", 1)) {
    if (args.TakeOption("BLOCK", 1)) {
      options.blocks = true;
      options.timeout = call.ToTimeoutInMilliseconds(args.Take<Bytes>());
    } else if (args.TakeOption("COUNT", 1)) {
      const size_t count = TakeEntryCount(args);
      options.limit = count == 0 ? kAllEntries : count;
    } else if (args.TakeOption("GROUP", 2)) {
      expect_in_group("GROUP");
      options.group = args.Take<Bytes>();
      options.consumer = args.Take<Bytes>();
    } else if (args.TakeOption("CLAIM", 1)) {
      expect_in_group("CLAIM");
      options.claim_after = ToInteger(args.Take<Bytes>(), "ERR min-idle-time is not an integer or out of range");
      if (*options.claim_after < 0) Fail("ERR min-idle-time must be a positive integer");
    } else if (args.TakeOption("NOACK")) {
      expect_in_group("NOACK");
      options.needs_acknowledgement = false;
    } else {
      Fail(kSyntaxError);
    }
  }
  if (args.remaining() % 2 != 0) {
    Fail(Concat({"ERR Unbalanced '", call.name(), "' list of streams: for each stream key an ID",
                 in_group ? " or '>'" : ", '+', or '$'", " must be specified."}));
  }
  if (in_group && !options.group) Fail("ERR Missing GROUP option for XREADGROUP");
  options.keys = args.TakeWords(args.remaining() / 2);
  options.ids = args.TakeRest();
  return options;
}

// The reply of both commands: the streams that have something to give.
class StreamsReply {
 public:
  explicit StreamsReply(Call& call) : call_(call), start_(call.reply.mark()) {}

  // An array of entries must follow.
  void Add(Bytes key) {
    call_.reply.NestedMapEntry();
    call_.reply.Bulk(key);
    ++count_;
  }

  // Returns false, with nothing written, if the command should wait.
  bool Finish(const ReadOptions& options) {
    if (count_ == 0 && options.blocks && call_.CanBlock()) return false;
    count_ == 0 ? call_.reply.NullArray() : call_.reply.InsertHeader(start_, &ReplyWriter::NestedMap, count_);
    return true;
  }

 private:
  Call& call_;
  ReplyWriter::Mark start_;
  size_t count_ = 0;
};

bool HasEntriesAfter(const Stream& stream, StreamId id) {
  return !stream.empty() && stream.history().last_id > id && stream.Last()->id() > id;
}

StreamId ToLastSeenId(Bytes word, const Stream* stream) {
  if (word == "$") return stream == nullptr ? StreamId() : stream->history().last_id;
  if (word == "+") return stream == nullptr || stream->empty() ? StreamId() : *stream->Last()->id().Previous();
  if (word == ">") {
    Fail("ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> option.");
  }
  return ToStreamId(word);
}

void Read(Call& call) {
  const ReadOptions options = TakeReadOptions(call, /*in_group=*/false);
  StreamsReply reply(call);
  std::vector<StreamId> last_seen;
  for (size_t i = 0; i < options.keys.size(); ++i) {
    const Stream* const stream = call.db.Read<Stream>(Key(options.keys[i]));
    const StreamId id = last_seen.emplace_back(ToLastSeenId(options.ids[i], stream));
    if (stream == nullptr || !HasEntriesAfter(*stream, id)) continue;
    reply.Add(options.keys[i]);
    ReplyEntries(call.reply, *stream, {.first = *id.Next()}, options.limit);
  }
  if (reply.Finish(options)) return;

  // "$" has to keep meaning the end of the stream as it is now.
  std::vector<std::string> retry_as(call.args.words().begin(), call.args.words().end());
  for (size_t i = 0; i < options.ids.size(); ++i) {
    if (options.ids[i] == "$") retry_as[retry_as.size() - options.ids.size() + i] = StreamIdText(last_seen[i]).view();
  }
  std::vector<Bytes> ids(retry_as.end() - std::ssize(options.ids), retry_as.end());
  call.Block({.keys = options.keys,
              .type = ValueType::kStream,
              .timeout = options.timeout,
              .retry_as = std::move(retry_as),
              .interests = std::move(ids)});
}

// Where to read a consumer's pending entries from, or nothing to read new entries.
std::optional<StreamId> ToHistoryStart(Bytes word) {
  if (word == "$" || word == "+") {
    Fail(fmt::format(
        "ERR The {0} ID is meaningless in the context of XREADGROUP: you want to read the history of this "
        "consumer by specifying a proper ID, or use the > ID to get new messages. The {0} ID would just return an "
        "empty result set.",
        word));
  }
  return word == ">" ? std::nullopt : ToStreamId(word).Next();
}

// With CLAIM, each entry tells how long it has been idle, and how often it has been delivered before.
void ReplyWithHistory(ReplyWriter& reply, const StreamEntry& entry, int64_t idle, uint64_t deliveries) {
  reply.Array(4);
  reply.Bulk(StreamIdText(entry.id()));
  ReplyFields(reply, entry);
  reply.Integer(idle);
  reply.Integer(deliveries);
}

// The pending entries that have been idle long enough, longest first. If it comes to one that has not, it lowers
// `next_chance` to the time that this one still needs.
std::vector<StreamEntry> FindClaimable(const Stream& stream, ConsumerGroup& group, const ReadOptions& options, Time now,
                                       std::optional<Milliseconds>& next_chance) {
  std::vector<StreamEntry> entries;
  if (!options.claim_after) return entries;
  for (const auto& [place, id] : group.FullClaimOrder()) {
    const Milliseconds to_go(*options.claim_after - IdleMilliseconds(place.first, now));
    if (to_go.count() > 0) next_chance = std::min(to_go, next_chance.value_or(to_go));
    if (to_go.count() > 0 || entries.size() == options.limit) break;
    if (id < stream.first_id()) continue;
    if (const std::optional<StreamEntry> entry = stream.Find(id)) entries.push_back(*entry);
  }
  return entries;
}

void DeliverClaimed(Call& call, ConsumerSession& session, const StreamEntry& entry) {
  const StreamId id = entry.id();
  const Delivery last = *session.group().FindPending(id);
  ReplyWithHistory(call.reply, entry, IdleMilliseconds(last.time, call.now()), last.count);
  session.Take({&id, 1}, call.now(), NextStreamCount(last.count));
  session.consumer().active_at = call.now();
}

// Returns how many entries it gave, of at most `limit`.
size_t DeliverNew(Call& call, const Stream& stream, ConsumerSession& session, const ReadOptions& options,
                  size_t limit) {
  GroupPosition position = session.group().position;
  if (limit == 0 || !HasEntriesAfter(stream, position.last_delivered)) return 0;
  std::vector<StreamId> ids;
  stream.ForEach({.first = *position.last_delivered.Next()}, [&](const StreamEntry& entry) {
    options.claim_after ? ReplyWithHistory(call.reply, entry, 0, 0) : ReplyEntry(call.reply, entry);
    position = stream.Advance(position, entry.id());
    ids.push_back(entry.id());
    return ids.size() < limit;
  });
  if (options.needs_acknowledgement) {
    session.Take(ids, call.now(), 1);
    session.consumer().active_at = call.now();
  }
  session.MoveGroupTo(position);
  return ids.size();
}

void DeliverAgain(Call& call, const Stream& stream, ConsumerSession& session, StreamId first, size_t limit) {
  const ReplyWriter::Mark start = call.reply.mark();
  const std::set<StreamId>& pending = session.consumer().pending();
  size_t count = 0;
  for (auto next = pending.lower_bound(first); next != pending.end() && count < limit; ++count) {
    const StreamId id = *next++;  // Taking an entry gives it a new node in the set.
    if (const std::optional<StreamEntry> entry = stream.Find(id)) {
      ReplyEntry(call.reply, *entry);
      session.Take({&id, 1}, call.now(), NextStreamCount(session.group().FindPending(id)->count));
    } else {
      call.reply.Array(2);
      call.reply.Bulk(StreamIdText(id));
      call.reply.NullArray();
    }
  }
  call.reply.InsertHeader(start, &ReplyWriter::Array, count);
}

void ReadInGroup(Call& call) {
  ReadOptions options = TakeReadOptions(call, /*in_group=*/true);
  std::vector<std::optional<StreamId>> history_starts;
  for (size_t i = 0; i < options.keys.size(); ++i) {
    const Stream* const stream = call.db.Read<Stream>(Key(options.keys[i]));
    if (stream == nullptr || stream->FindGroup(*options.group) == nullptr) {
      FailNoKeyOrGroup(options.keys[i], *options.group, " in XREADGROUP with GROUP option");
    }
    history_starts.push_back(ToHistoryStart(options.ids[i]));
  }

  StreamsReply reply(call);
  std::optional<Milliseconds> next_chance;
  for (size_t i = 0; i < options.keys.size(); ++i) {
    const Bytes key = options.keys[i];
    auto stream = call.db.Write<Stream>(Key(key));
    ConsumerSession session(call, stream, key, *options.group, options.consumer);
    if (history_starts[i]) {
      options.claim_after.reset();  // In Redis, that holds for the later streams too.
      reply.Add(key);
      DeliverAgain(call, *stream, session, *history_starts[i], options.limit);
      continue;
    }
    const std::vector<StreamEntry> claimable =
        FindClaimable(*stream, session.group(), options, call.now(), next_chance);
    if (claimable.empty() && !HasEntriesAfter(*stream, session.group().position.last_delivered)) continue;
    reply.Add(key);
    const ReplyWriter::Mark start = call.reply.mark();
    for (const StreamEntry& entry : claimable) DeliverClaimed(call, session, entry);
    const size_t added = DeliverNew(call, *stream, session, options, options.limit - claimable.size());
    call.reply.InsertHeader(start, &ReplyWriter::Array, claimable.size() + added);
  }
  if (reply.Finish(options)) return;
  const std::string interest = Concat({NumberText(options.claim_after.value_or(-1)), " ", *options.group});
  call.Block({.keys = options.keys,
              .type = ValueType::kStream,
              .or_any_change = true,
              .timeout = options.timeout,
              .interests = std::vector<Bytes>(options.keys.size(), interest),
              .or_bookkeeping = options.claim_after.has_value(),
              .retry_after = next_chance});
}

// A search for the word STREAMS could take a group or a consumer of that name for it.
void FindStreamKeys(Words words, KeyPositions& keys) {
  Arguments args(words, nullptr, 1);
  while (!args.TakeOption("STREAMS", 2)) {
    if (args.TakeOption("GROUP", 2)) {
      args.TakeWords(2);
    } else if (args.TakeOption("BLOCK", 1) || args.TakeOption("COUNT", 1) || args.TakeOption("CLAIM", 1)) {
      args.TakeWords(1);
    } else if (!args.TakeOption("NOACK")) {
      return;
    }
  }
  if (args.remaining() % 2 != 0) return;
  for (size_t i = 0; i < args.remaining() / 2; ++i) keys.push_back({args.position() + i, kReadsKey | kAccess});
}

constexpr KeySpec kFirstHalf = KeyRange(kReadsKey | kAccess, 0, -1, 1, 2);

constexpr Command kStreamReadCommands[] = {
    {.name = "xread",
     .syntax = "[COUNT count] [BLOCK milliseconds] STREAMS key [key ...] id [id ...]",
     .summary = "Gives the entries of streams that come after these IDs, and may wait for some.",
     .arity = -4,
     .flags = kReadOnly | kBlocking,
     .keys = {kFirstHalf.After("STREAMS", 1)},
     .find_keys = FindStreamKeys,
     .run = Read},
    {.name = "xreadgroup",
     .syntax = "GROUP group consumer [COUNT count] [BLOCK milliseconds] [CLAIM min-idle-time] [NOACK] STREAMS key [key "
               "...] id [id ...]",
     .summary =
         "Gives a consumer entries that its group has not had, idle ones to claim, or its own pending ones again.",
     .arity = -7,
     .flags = kWrite | kBlocking | kEditsReadKeys,
     .keys = {kFirstHalf.After("STREAMS", 4)},
     .find_keys = FindStreamKeys,
     .run = ReadInGroup},
};

}  // namespace stream_read_commands
}  // namespace

void AddStreamReadCommands(CommandTable& table) {
  table.Add(group::kStream, stream_read_commands::kStreamReadCommands);
}

}  // namespace ketch
