#include <algorithm>
#include <optional>
#include <vector>

#include "families.h"
#include "ketch/base/numbers.h"
#include "ketch/dispatch/client.h"
#include "streams.h"

namespace ketch {
namespace {

// The options that XADD and XTRIM share.
class TrimOptions {
 public:
  // Returns false if the next word is none of them.
  bool TakeFrom(Arguments& args) {
    if (args.TakeOption("MAXLEN", 1)) {
      StartStrategy(args);
      trim_->max_length = TakeNonNegative(args, "ERR The MAXLEN argument must be >= 0.");
    } else if (args.TakeOption("MINID", 1)) {
      StartStrategy(args);
      trim_->min_id = ToStreamId(args.Take<Bytes>());
    } else if (args.TakeOption("LIMIT", 1)) {
      limit_ = TakeNonNegative(args, "ERR The LIMIT argument must be >= 0.");
    } else {
      return false;
    }
    return true;
  }

  // Returns nothing if no trimming was asked for.
  std::optional<StreamTrim> Finish(const Call& call) {
    if (!trim_ && limit_ > 0U) Fail("ERR syntax error, LIMIT cannot be used without specifying a trimming strategy");
    // Redis logs an approximate trim as an exact one, and leaves its LIMIT in.
    if (call.client.role != Client::Role::kUser) return trim_;
    const bool approximate = trim_ && trim_->whole_nodes_only;
    if (limit_ && !approximate && (trim_ || call.name() == "xadd")) {
      Fail("ERR syntax error, LIMIT cannot be used without the special ~ option");
    }
    if (approximate && limit_ != 0U) trim_->max_removed = limit_.value_or(DefaultLimit(call.limits()));
    return trim_;
  }

 private:
  static size_t TakeNonNegative(Arguments& args, std::string_view error) {
    const auto value = args.Take<int64_t>();
    if (value < 0) Fail(error);
    return static_cast<size_t>(value);
  }

  // A hundred nodes' worth, so that one command does not stall the others.
  static size_t DefaultLimit(const EncodingLimits& limits) {
    return 100 * (limits.stream_node_max_entries == 0 ? 100 : std::min<size_t>(limits.stream_node_max_entries, 10'000));
  }

  void StartStrategy(Arguments& args) {
    if (trim_) Fail("ERR syntax error, MAXLEN and MINID options at the same time are not compatible");
    trim_.emplace().whole_nodes_only = args.TakeOption("~", 1);
    if (!trim_->whole_nodes_only) args.TakeOption("=", 1);
  }

  std::optional<StreamTrim> trim_;
  std::optional<size_t> limit_;
};

// What XADD was given: "5-3", "5-*" or "*".
struct WantedId {
  static WantedId From(Bytes word) {
    if (word == "*") return {};
    if (!word.ends_with("-*")) {
      const StreamId id = ToStreamId(word);
      return {id.milliseconds, id.sequence};
    }
    const std::optional<uint64_t> milliseconds = StreamId::ParsePart(word.substr(0, word.size() - 2));
    if (!milliseconds) Fail(kInvalidStreamId);
    return {milliseconds};
  }

  StreamId After(StreamId last, Time now) const {
    const std::optional<StreamId> next = last.Next();
    if (!next) Fail("ERR The stream has exhausted the last possible ID, unable to add more items");
    if (!milliseconds) return std::max(*next, {static_cast<uint64_t>(UnixMilliseconds(now)), 0});
    const StreamId id{*milliseconds, sequence.value_or(milliseconds == last.milliseconds ? next->sequence : 0)};
    if (id <= last) Fail("ERR The ID specified in XADD is equal or smaller than the target stream top item");
    return id;
  }

  std::optional<uint64_t> milliseconds;
  std::optional<uint64_t> sequence;
};

void ExpectStorable(Stream::Fields fields) {
  size_t bytes = 0;
  for (const Bytes text : fields) bytes += text.size();
  if (bytes > Stream::kMaxEntryBytes) Fail("ERR Elements are too large to be stored");
}

// What an approximate trim removes depends on how entries lie in nodes, so the feed gets the length that was left.
void Add(Call& call) {
  Arguments& args = call.args;
  const Key key = args.Take<Key>();
  TrimOptions options;
  IfMissing if_missing = kCreate;
  for (;;) {
    if (args.TakeOption("NOMKSTREAM")) {
      if_missing = kDoNotCreate;
    } else if (!options.TakeFrom(args)) {
      break;
    }
  }
  const WantedId wanted = args.empty() ? WantedId() : WantedId::From(args.Take<Bytes>());
  const std::optional<StreamTrim> trim = options.Finish(call);
  const Words fields = args.TakeRest();
  if (fields.empty() || fields.size() % 2 != 0) call.FailArity();
  if (wanted.milliseconds == 0U && wanted.sequence == 0U) Fail("ERR The ID specified in XADD must be greater than 0-0");

  auto stream = call.db.Write<Stream>(key, if_missing);
  if (!stream) return call.reply.Null();
  const StreamId id = wanted.After(stream->history().last_id, call.now());
  ExpectStorable(fields);
  stream->Append(id, fields, call.limits());
  stream.Changed(event::kXadd);
  const bool trimmed = trim && stream->Trim(*trim) > 0;
  if (trimmed) stream.Changed(event::kXtrim);

  const StreamIdText id_text(id);
  call.reply.Bulk(id_text);
  if (!call.effects_wanted()) return;
  const NumberText length(stream->size());
  std::vector<std::string_view> words = {"XADD", key.name};
  if (trimmed) words.insert(words.end(), {"MAXLEN", length});
  words.push_back(id_text);
  words.insert(words.end(), fields.begin(), fields.end());
  call.StateEffect(words);
}

void TrimStream(Call& call) {
  const Key key = call.args.Take<Key>();
  TrimOptions options;
  while (options.TakeFrom(call.args)) {
  }
  call.args.ExpectEnd();
  const std::optional<StreamTrim> trim = options.Finish(call);
  if (!trim) Fail("ERR syntax error, XTRIM must be called with a trimming strategy");

  auto stream = call.db.Write<Stream>(key);
  const size_t removed = stream ? stream->Trim(*trim) : 0;
  if (removed > 0) {
    stream.Changed(event::kXtrim, removed);
    call.StateEffect({"XTRIM", key.name, "MAXLEN", NumberText(stream->size())});
  }
  call.reply.Integer(removed);
}

void Delete(Call& call) {
  auto stream = call.db.Write<Stream>(call.args.Take<Key>());
  if (!stream) return call.reply.Integer(0);
  size_t erased = 0;
  for (const StreamId id : ToStreamIds(call.args.TakeRest())) erased += stream->Erase(id) ? 1U : 0U;
  if (erased > 0) stream.Changed(event::kXdel, erased);
  call.reply.Integer(erased);
}

void Length(Call& call) {
  const Stream* const stream = call.db.Read<Stream>(call.args.Take<Key>());
  call.reply.Integer(stream == nullptr ? 0 : stream->size());
}

template <bool kInReverse>
void Range(Call& call) {
  const auto [key, from, to] = call.args.Take<Key, Bytes, Bytes>();
  const StreamRange range{ToRangeStart(kInReverse ? to : from), ToRangeEnd(kInReverse ? from : to)};
  size_t limit = kAllEntries;
  while (call.args.TakeOption("COUNT", 1)) limit = TakeEntryCount(call.args);
  call.args.ExpectEnd();

  const Stream* const stream = call.db.Read<Stream>(key);
  if (stream == nullptr) return call.reply.Array(0);
  if (limit == 0) return call.reply.NullArray();
  ReplyEntries(call.reply, *stream, range, limit, kInReverse);
}

void SetHistory(Call& call) {
  Arguments& args = call.args;
  const Key key = args.Take<Key>();
  const StreamId last_id = ToStreamId(args.Take<Bytes>());
  std::optional<uint64_t> entries_added;
  StreamId max_deleted_id;
  while (!args.empty()) {
    if (args.TakeOption("ENTRIESADDED", 1)) {
      const auto count = args.Take<int64_t>();
      if (count < 0) Fail("ERR entries_added must be positive");
      entries_added = count;
    } else if (args.TakeOption("MAXDELETEDID", 1)) {
      max_deleted_id = ToStreamId(args.Take<Bytes>());
      if (last_id < max_deleted_id)
        Fail("ERR The ID specified in XSETID is smaller than the provided max_deleted_entry_id");
    } else {
      Fail(kSyntaxError);
    }
  }

  auto stream = call.db.Write<Stream>(key);
  if (!stream) Fail(kNoSuchKey);
  const StreamHistory& old = stream->history();
  if (last_id < old.max_deleted_id) Fail("ERR The ID specified in XSETID is smaller than current max_deleted_entry_id");
  if (!stream->empty() && last_id < stream->Last()->id()) {
    Fail("ERR The ID specified in XSETID is smaller than the target stream top item");
  }
  if (entries_added && *entries_added < stream->size()) {
    Fail("ERR The entries_added specified in XSETID is smaller than the target stream length");
  }
  stream->set_history({.last_id = last_id,
                       .max_deleted_id = max_deleted_id.is_zero() ? old.max_deleted_id : max_deleted_id,
                       .entries_added = entries_added.value_or(old.entries_added)});
  stream.ChangedBookkeeping(event::kXsetid);
  call.reply.Ok();
}

constexpr Command kStreamCommands[] = {
    {.name = "xadd",
     .syntax = "key [NOMKSTREAM] [<MAXLEN|MINID> [=|~] threshold [LIMIT count]] <*|id> field value [field value ...]",
     .summary = "Appends an entry to a stream, and may trim it.",
     .arity = -5,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {OneKey(kEditsKey | kUpdate)},
     .tips = kVariableReply,
     .run = Add},
    {.name = "xdel",
     .syntax = "key id [id ...]",
     .summary = "Deletes entries from a stream.",
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kDelete)},
     .run = Delete},
    {.name = "xlen",
     .syntax = "key",
     .summary = "Counts the entries of a stream.",
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey)},
     .run = Length},
    {.name = "xrange",
     .syntax = "key start end [COUNT count]",
     .summary = "Gives the entries between two IDs, oldest first.",
     .arity = -4,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = Range<false>},
    {.name = "xrevrange",
     .syntax = "key end start [COUNT count]",
     .summary = "Gives the entries between two IDs, newest first.",
     .arity = -4,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = Range<true>},
    {.name = "xsetid",
     .syntax = "key last-id [ENTRIESADDED entries-added] [MAXDELETEDID max-deleted-id]",
     .summary = "Sets what a stream remembers of its past entries.",
     .arity = -3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {OneKey(kEditsKey | kUpdate)},
     .run = SetHistory},
    {.name = "xtrim",
     .syntax = "key <MAXLEN|MINID> [=|~] threshold [LIMIT count]",
     .summary = "Removes the oldest entries of a stream.",
     .arity = -4,
     .flags = kWrite,
     .keys = {OneKey(kEditsKey | kDelete)},
     .tips = kVariableReply,
     .run = TrimStream},
};

}  // namespace

void AddStreamCommands(CommandTable& table) { table.Add(group::kStream, kStreamCommands); }

}  // namespace ketch
