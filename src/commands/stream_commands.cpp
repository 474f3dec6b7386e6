#include <optional>

#include "families.h"
#include "ketch/base/numbers.h"
#include "ketch/dispatch/client.h"
#include "streams.h"

namespace ketch {
namespace {
namespace stream_commands {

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
  std::optional<StreamId> max_deleted_id;
  while (!args.empty()) {
    if (args.TakeOption("ENTRIESADDED", 1)) {
      const auto count = args.Take<int64_t>();
      if (count < 0) Fail("ERR entries_added must be positive");
      entries_added = count;
    } else if (args.TakeOption("MAXDELETEDID", 1)) {
      max_deleted_id = ToStreamId(args.Take<Bytes>());
      if (last_id < *max_deleted_id)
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
  // From a client, 0-0 stands for no ID at all. The change feed needs it to undo what its XDEL does to the history.
  if (max_deleted_id == StreamId() && call.client.role == Client::Role::kUser) max_deleted_id.reset();
  stream->set_history({.last_id = last_id,
                       .max_deleted_id = max_deleted_id.value_or(old.max_deleted_id),
                       .entries_added = entries_added.value_or(old.entries_added)});
  stream.ChangedBookkeeping(event::kXsetid);
  if (!max_deleted_id) {
    call.StateEffect(
        {"XSETID", key.name, StreamIdText(last_id), "ENTRIESADDED", NumberText(stream->history().entries_added)});
  }
  call.reply.Ok();
}

constexpr Command kStreamCommands[] = {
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
};

}  // namespace stream_commands
}  // namespace

void AddStreamCommands(CommandTable& table) { table.Add(group::kStream, stream_commands::kStreamCommands); }

}  // namespace ketch
