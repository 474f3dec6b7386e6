#include "streams.h"

#include <algorithm>

#include "ketch/base/numbers.h"

namespace ketch {
namespace {

bool IsExclusive(Bytes word) { return word.size() > 1 && word[0] == '('; }

}  // namespace

StreamId ToStreamId(Bytes word, uint64_t default_sequence) {
  const std::optional<StreamId> id = StreamId::Parse(word, default_sequence);
  if (!id) Fail(kInvalidStreamId);
  return *id;
}

std::vector<StreamId> ToStreamIds(Words words) {
  std::vector<StreamId> ids;
  ids.reserve(words.size());
  for (const Bytes word : words) ids.push_back(ToStreamId(word));
  return ids;
}

StreamId ToStreamBound(Bytes word, uint64_t default_sequence) {
  if (word == "-") return {};
  return word == "+" ? StreamId::Max() : ToStreamId(word, default_sequence);
}

StreamId ToRangeStart(Bytes word) {
  if (!IsExclusive(word)) return ToStreamBound(word);
  const std::optional<StreamId> start = ToStreamId(word.substr(1)).Next();
  if (!start) Fail("ERR invalid start ID for the interval");
  return *start;
}

StreamId ToRangeEnd(Bytes word) {
  if (!IsExclusive(word)) return ToStreamBound(word, StreamId::kMaxPart);
  const std::optional<StreamId> end = ToStreamId(word.substr(1), StreamId::kMaxPart).Previous();
  if (!end) Fail("ERR invalid end ID for the interval");
  return *end;
}

size_t TakeEntryCount(Arguments& args) { return static_cast<size_t>(std::max<int64_t>(args.Take<int64_t>(), 0)); }

int64_t IdleMilliseconds(Time since, Time now) { return (now - std::clamp(since, Time(), now)).count(); }

void FailNoGroup(Bytes key, Bytes group) {
  Fail(Concat({"NOGROUP No such consumer group '", UpToNul(group), "' for key name '", UpToNul(key), "'"}));
}

void FailNoKeyOrGroup(Bytes key, Bytes group, std::string_view context) {
  Fail(Concat({"NOGROUP No such key '", UpToNul(key), "' or consumer group '", UpToNul(group), "'", context}));
}

void ExpectGroup(const Stream* stream, Key key, Bytes group) {
  if (stream == nullptr || stream->FindGroup(group) == nullptr) FailNoKeyOrGroup(key.name, group);
}

bool IsIdleFor(const Delivery& delivery, int64_t milliseconds, Time now) {
  return delivery.released() || IdleMilliseconds(delivery.time, now) >= milliseconds;
}

void FailSubcommandSyntax(const Call& call) {
  const Words words = call.args.words();
  Fail(Concat(
      {"ERR unknown subcommand or wrong number of arguments for '", words[1], "'. Try ", ToUpper(words[0]), " HELP."}));
}

void StateWithIds(Call& call, std::initializer_list<Bytes> command, std::span<const StreamId> ids) {
  if (!call.effects_wanted()) return;
  const std::vector<StreamIdText> id_texts(ids.begin(), ids.end());
  std::vector<Bytes> words = command;
  words.insert(words.end(), id_texts.begin(), id_texts.end());
  call.StateEffect(words);
}

Writer<Stream> OpenForGroup(Call& call, Key key) {
  call.db.Peek(key);
  return call.db.Write<Stream>(key);
}

void InitializeIfNew(Writer<Stream>& stream, const Call& call) {
  if (!stream.existed()) stream->set_idempotence_limits(IdempotenceLimits::From(call.limits()));
}

void ReplyFields(ReplyWriter& reply, const StreamEntry& entry) {
  reply.Array(2 * entry.field_count());
  entry.ForEachField([&](Element name, Element value) {
    reply.Bulk(name.text());
    reply.Bulk(value.text());
  });
}

void ReplyEntry(ReplyWriter& reply, const StreamEntry& entry) {
  reply.Array(2);
  reply.Bulk(StreamIdText(entry.id()));
  ReplyFields(reply, entry);
}

void ReplyEntries(ReplyWriter& reply, const Stream& stream, StreamRange range, size_t limit, bool in_reverse) {
  const ReplyWriter::Mark start = reply.mark();
  size_t count = 0;
  const auto visit = [&](const StreamEntry& entry) {
    ReplyEntry(reply, entry);
    return ++count < limit;
  };
  in_reverse ? stream.ForEachInReverse(range, visit) : stream.ForEach(range, visit);
  reply.InsertHeader(start, &ReplyWriter::Array, count);
}

ConsumerSession::ConsumerSession(Call& call, Writer<Stream>& stream, Bytes key, Bytes group, Bytes consumer)
    : call_(call),
      stream_(stream),
      key_(key),
      group_name_(group),
      group_(*stream->FindGroup(group)),
      consumer_(group_.FindConsumer(consumer)) {
  if (consumer_ == nullptr) {
    consumer_ = group_.AddConsumer(consumer, call.now());
    stream.ChangedBookkeeping(event::kXgroupCreateconsumer);
    call.StateEffect({"XGROUP", "CREATECONSUMER", key, group, consumer});
  }
  consumer_->seen_at = call.now();
}

void ConsumerSession::Take(std::span<const StreamId> ids, Time time, uint64_t delivery_count) {
  for (const StreamId id : ids) group_.Assign(id, {.consumer = consumer_, .time = time, .count = delivery_count});
  stream_.ChangedBookkeeping();
  if (!call_.effects_wanted()) return;

  const std::vector<StreamIdText> id_texts(ids.begin(), ids.end());
  const NumberText time_text(UnixMilliseconds(time));
  const NumberText count_text(static_cast<int64_t>(delivery_count));
  std::vector<std::string_view> words = {"XCLAIM", key_, group_name_, consumer_->name(), "0"};
  words.insert(words.end(), id_texts.begin(), id_texts.end());
  words.insert(words.end(), {"TIME", time_text, "RETRYCOUNT", count_text, "FORCE", "JUSTID"});
  call_.StateEffect(words);
}

void ConsumerSession::Drop(StreamId id) {
  if (!group_.Acknowledge(id)) return;
  stream_.ChangedBookkeeping();
  call_.StateEffect({"XACK", key_, group_name_, StreamIdText(id)});
}

void ConsumerSession::MoveGroupTo(const GroupPosition& position) {
  group_.position = position;
  stream_.ChangedBookkeeping();
  const NumberText entries_read(position.entries_read ? static_cast<int64_t>(*position.entries_read) : -1);
  const StreamHistory& history = stream_->history();
  const auto state_entries_added = [&](uint64_t count) {
    call_.StateEffect({"XSETID", key_, StreamIdText(history.last_id), "ENTRIESADDED", NumberText(count)});
  };
  // A group that was set up with a wrong count can read past the stream's own, at which XGROUP SETID would stop it.
  const bool overshoots = position.entries_read > history.entries_added;
  if (overshoots) state_entries_added(*position.entries_read);
  call_.StateEffect(
      {"XGROUP", "SETID", key_, group_name_, StreamIdText(position.last_delivered), "ENTRIESREAD", entries_read});
  if (overshoots) state_entries_added(history.entries_added);
}

}  // namespace ketch
