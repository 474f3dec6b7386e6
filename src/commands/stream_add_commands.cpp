#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include <fmt/core.h>

#include "families.h"
#include "ketch/base/numbers.h"
#include "ketch/dispatch/client.h"
#include "stream_trimming.h"

namespace ketch {
namespace {
namespace stream_add_commands {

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

// What a producer calls a message, so that sending it again adds nothing.
struct MessageName {
  Bytes producer;
  Bytes idempotent_id;  // Empty until IDMPAUTO has made one of the fields.
};

bool TakeMessageName(Arguments& args, std::optional<MessageName>& name) {
  const bool automatic = args.TakeOption("IDMPAUTO", 1);
  if (!automatic && !args.TakeOption("IDMP", 2)) return false;
  if (name) Fail("ERR syntax error, IDMP/IDMPAUTO specified multiple times");
  const auto take = [&](std::string_view what) {
    if (args.Peek().empty()) {
      Fail(Concat({"ERR syntax error, ", automatic ? "IDMPAUTO" : "IDMP", " requires a non-empty ", what, " ID"}));
    }
    return args.Take<Bytes>();
  };
  name = {.producer = take("producer"), .idempotent_id = automatic ? Bytes() : take("idempotent")};
  return true;
}

struct AddOptions {
  explicit AddOptions(Call& call) {
    Arguments& args = call.args;
    for (;;) {
      if (args.TakeOption("NOMKSTREAM")) {
        if_missing = kDoNotCreate;
      } else if (!trim.TakeFrom(args) && !TakeMessageName(args, name)) {
        break;
      }
    }
    if (!args.empty()) id = WantedId::From(args.Take<Bytes>());
    if (name && id.milliseconds && call.client.role == Client::Role::kUser) {
      Fail("ERR syntax error, IDMP/IDMPAUTO can be used only with auto-generated IDs");
    }
    trim.Finish(call);
    fields = args.TakeRest();
    if (fields.empty() || fields.size() % 2 != 0) call.FailArity();
    if (id.milliseconds == 0U && id.sequence == 0U) Fail("ERR The ID specified in XADD must be greater than 0-0");
  }

  IfMissing if_missing = kCreate;
  TrimOptions trim;
  std::optional<MessageName> name;
  WantedId id;
  Words fields;
};

std::optional<StreamId> FindMessage(const Stream& stream, MessageName name) {
  return stream.idempotence_or_empty().Find(name.producer, name.idempotent_id);
}

void StateLimits(Call& call, Key key, IdempotenceLimits limits) {
  call.StateEffect({"XCFGSET", key.name, "IDMP-DURATION", NumberText(uint64_t{limits.seconds}), "IDMP-MAXSIZE",
                    NumberText(uint64_t{limits.ids})});
}

// Even the name of an old entry lasts for a moment, as it does in Redis, which looks once a second.
void RememberMessage(Call& call, Key key, Stream& stream, MessageName name, StreamId entry) {
  const IdempotenceLimits limits = stream.idempotence_limits();
  if (stream.idempotence() == nullptr) StateLimits(call, key, limits);  // Until now, each server has had its own.
  const Time deadline = std::max(IdempotenceLog::DeadlineOf(entry, limits), call.now() + Seconds(1));
  IdempotenceLog& log = stream.MakeIdempotent();
  log.Remember(name.producer, {std::string(name.idempotent_id), entry, deadline}, limits.ids);
  log.added = NextStreamCount(log.added);
  call.StateEffect({"XIDMPRECORD", key.name, name.producer, name.idempotent_id, StreamIdText(entry)});
}

// Redis logs a new message with its entry's ID, and a duplicate as it was sent. So a replay need not remember either.
bool ReplyIfDuplicate(Call& call, Stream& stream, const AddOptions& options) {
  const std::optional<StreamId> original = FindMessage(stream, *options.name);
  if (call.client.role == Client::Role::kUser ? !original : options.id.milliseconds.has_value()) return false;
  if (stream.idempotence() != nullptr) {
    stream.MakeIdempotent().duplicates = NextStreamCount(stream.idempotence()->duplicates);
  }
  original ? call.reply.Bulk(StreamIdText(*original)) : call.reply.Null();
  return true;
}

void StateEntry(Call& call, Key key, StreamId id, Words fields, std::optional<size_t> trimmed_to) {
  if (!call.effects_wanted()) return;
  const StreamIdText id_text(id);
  const NumberText length(trimmed_to.value_or(0));
  std::vector<std::string_view> words = {"XADD", key.name};
  if (trimmed_to) words.insert(words.end(), {"MAXLEN", length});
  words.push_back(id_text);
  words.insert(words.end(), fields.begin(), fields.end());
  call.StateEffect(words);
}

void Add(Call& call) {
  const Key key = call.args.Take<Key>();
  AddOptions options(call);
  auto stream = call.db.Write<Stream>(key, options.if_missing);
  if (!stream) return call.reply.Null();
  InitializeIfNew(stream, call);
  std::string made_id;
  if (options.name && options.name->idempotent_id.empty()) {
    made_id = IdempotentIdOf(options.fields);
    options.name->idempotent_id = made_id;
  }
  if (options.name && ReplyIfDuplicate(call, *stream, options)) return;

  const StreamId id = options.id.After(stream->history().last_id, call.now());
  ExpectStorable(options.fields);
  stream->Append(id, options.fields, call.limits());
  stream.Changed(event::kXadd);
  call.reply.Bulk(StreamIdText(id));
  if (!options.name && options.trim.keeps_references()) {  // One command can state all of that.
    const bool trimmed = options.trim.Apply(stream) > 0;
    return StateEntry(call, key, id, options.fields, trimmed ? std::optional(stream->size()) : std::nullopt);
  }
  StateEntry(call, key, id, options.fields, std::nullopt);
  if (options.name) RememberMessage(call, key, *stream, *options.name, id);
  options.trim.ApplyAndState(call, stream, key.name);
}

void RecordMessage(Call& call) {
  const auto [key, producer, idempotent_id, id_word] = call.args.Take<Key, Bytes, Bytes, Bytes>();
  const StreamId id = ToStreamId(id_word);
  if (producer.empty()) Fail("ERR producer ID must be non-empty");
  if (idempotent_id.empty()) Fail("ERR idempotent ID must be non-empty");
  auto stream = call.db.Write<Stream>(key);
  if (!stream) Fail(kNoSuchKey);
  const MessageName name = {producer, idempotent_id};
  // A replay may remember what its writer had forgotten, and Redis's rewrite names entries that have been deleted.
  if (call.client.role == Client::Role::kUser) {
    if (!stream->Find(id)) Fail("ERR No such message in stream");
    const std::optional<StreamId> known = FindMessage(*stream, name);
    if (known == id) return call.reply.Ok();
    if (known) Fail("ERR IID already exists for this producer with a different stream ID");
  }
  RememberMessage(call, key, *stream, name, id);
  stream.ChangedBookkeeping();
  call.reply.Ok();
}

bool TakeIdempotenceLimit(Arguments& args, std::string_view option, uint32_t most, std::string_view unit,
                          std::optional<uint32_t>& limit) {
  if (!args.TakeOption(option, 1)) return false;
  if (limit) Fail(Concat({"ERR ", option, " specified multiple times"}));
  const auto value = args.Take<int64_t>();
  if (value < 1 || value > most) Fail(fmt::format("ERR {} must be between 1 and {} {}", option, most, unit));
  limit = value;
  return true;
}

void Configure(Call& call) {
  const Key key = call.args.Take<Key>();
  auto stream = call.db.Write<Stream>(key);
  if (!stream) Fail(kNoSuchKey);
  if (call.args.empty()) Fail("ERR At least one parameter must be specified");
  std::optional<uint32_t> seconds;
  std::optional<uint32_t> ids;
  while (TakeIdempotenceLimit(call.args, "IDMP-DURATION", IdempotenceLimits::kMaxSeconds, "seconds", seconds) ||
         TakeIdempotenceLimit(call.args, "IDMP-MAXSIZE", IdempotenceLimits::kMaxIds, "entries", ids)) {
  }
  call.args.ExpectEnd();

  call.reply.Ok();
  const IdempotenceLimits old = stream->idempotence_limits();
  const IdempotenceLimits limits = {seconds.value_or(old.seconds), ids.value_or(old.ids)};
  if (limits == old) return;
  stream->set_idempotence_limits(limits);
  stream->MakeIdempotent().ForgetAll();
  stream.ChangedBookkeeping();
  StateLimits(call, key, limits);
}

constexpr Command kStreamAddCommands[] = {
    {.name = "xadd",
     .syntax =
         "key [NOMKSTREAM] [KEEPREF|DELREF|ACKED] [IDMPAUTO producer|IDMP producer idempotent-id] [<MAXLEN|MINID> "
         "[=|~] threshold [LIMIT count]] <*|id> field value [field value ...]",
     .summary = "Appends an entry to a stream, unless its producer has sent it before, and may trim the stream.",
     .arity = -5,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {OneKey(kEditsKey | kUpdate)},
     .tips = kVariableReply,
     .run = Add},
    {.name = "xcfgset",
     .syntax = "key [IDMP-DURATION seconds] [IDMP-MAXSIZE count]",
     .summary = "Sets how many idempotent IDs a stream remembers, and how long. A change makes it forget them all.",
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kUpdate)},
     .run = Configure},
    {.name = "xidmprecord",
     .syntax = "key producer idempotent-id id",
     .summary = "Gives an existing entry a producer's idempotent ID.",
     .arity = 5,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {OneKey(kEditsKey | kUpdate)},
     .run = RecordMessage},
};

}  // namespace stream_add_commands
}  // namespace

void AddStreamAddCommands(CommandTable& table) { table.Add(group::kStream, stream_add_commands::kStreamAddCommands); }

}  // namespace ketch
