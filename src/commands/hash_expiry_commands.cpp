#include <algorithm>
#include <optional>
#include <vector>

#include "families.h"
#include "hash_fields.h"
#include "ketch/dispatch/client.h"
#include "time_argument.h"

namespace ketch {
namespace {

// What these commands answer for each field.
constexpr int kNoSuchField = -2, kNoDeadline = -1, kConditionNotMet = 0, kDone = 1, kDeleted = 2;

// "FIELDS numfields field [field ...]"
Words TakeFields(Arguments& args, std::string_view bad_count = "ERR Number of fields must be a positive integer") {
  if (!args.TakeOption("FIELDS", 1)) Fail("ERR Mandatory argument FIELDS is missing or not at the right position");
  if (args.TakeIntegerIn(1, kMaxInteger, bad_count) != static_cast<int64_t>(args.remaining())) {
    Fail("ERR The `numfields` parameter must match the number of arguments");
  }
  return args.TakeRest();
}

Time ToFieldDeadline(const Call& call, TimeArgument time) {
  constexpr Time kLatest = FromUnixMilliseconds((int64_t{1} << 46) - 1);
  if (ToInteger(time.number) < 0) Fail("ERR invalid expire time, must be >= 0");
  const Time deadline = time.ToDeadline(call, 0);
  // RESTORE takes later deadlines, which the change feed may then have to state.
  if (deadline > kLatest && call.client.role == Client::Role::kUser) FailInvalidTime(call);
  return deadline;
}

// Gives fields one deadline, which may have passed or be kNever, and then declares and states what came of that.
class DeadlineChange {
 public:
  DeadlineChange(Call& call, Key key, Writer<Hash>& hash, Time deadline)
      : call_(call), key_(key), hash_(hash), deadline_(deadline), deletes_(call.keyspace.IsPast(deadline)) {}

  // The field must exist.
  int Apply(Bytes name) {
    names_.push_back(name);
    deletes_ ? static_cast<void>(hash_->Erase(name)) : hash_->SetDeadline(name, deadline_);
    if (!deletes_ && deadline_ != kNever) call_.keyspace.CountFieldDeadline();
    return deletes_ ? kDeleted : kDone;
  }

  void Finish() {
    if (names_.empty()) return;
    const NumberText deadline(UnixMilliseconds(deadline_));
    const NumberText count(names_.size());
    if (deletes_) {
      Declare(event::kHdel, {"HDEL", key_.name});
    } else if (deadline_ == kNever) {
      Declare(event::kHpersist, {"HPERSIST", key_.name, "FIELDS", count});
    } else {
      Declare(event::kHexpire, {"HPEXPIREAT", key_.name, deadline, "FIELDS", count});
    }
  }

 private:
  void Declare(Event event, std::initializer_list<Bytes> command) {
    hash_.Changed(event, names_.size());
    names_.insert(names_.begin(), command);
    call_.StateEffect(names_);
  }

  Call& call_;
  Key key_;
  Writer<Hash>& hash_;
  Time deadline_;
  bool deletes_;
  std::vector<Bytes> names_;
};

// Replies with an element for each name. `act` writes it, given the field if that exists, and a function that applies
// the deadline to it.
template <typename Act>
void ChangeFields(Call& call, Key key, Writer<Hash>& hash, Words names, Time deadline, Act act) {
  hash.RemoveExpiredFields(names);
  DeadlineChange change(call, key, hash, deadline);
  call.reply.Array(names.size());
  for (const Bytes name : names) act(hash ? hash->Find(name) : std::nullopt, [&] { return change.Apply(name); });
  change.Finish();
}

template <const TimeForm& kForm>
void Expire(Call& call) {
  const auto [key, time] = call.args.Take<Key, Bytes>();
  auto hash = call.db.Write<Hash>(key);
  const Time deadline = ToFieldDeadline(call, {kForm, time});
  DeadlineCondition condition;
  condition.TakeOption(call.args);
  const Words names = TakeFields(call.args, "ERR Parameter `numFields` should be greater than 0");
  ChangeFields(call, key, hash, names, deadline, [&](const std::optional<Hash::Field>& field, auto apply) {
    if (!field) return call.reply.Integer(kNoSuchField);
    const Deadline current = field->deadline == kNever ? std::nullopt : Deadline(field->deadline);
    call.reply.Integer(condition.Allows(current, deadline) ? apply() : kConditionNotMet);
  });
}

void Persist(Call& call) {
  const Key key = call.args.Take<Key>();
  auto hash = call.db.Write<Hash>(key);
  ChangeFields(call, key, hash, TakeFields(call.args), kNever,
               [&](const std::optional<Hash::Field>& field, auto apply) {
                 call.reply.Integer(!field ? kNoSuchField : field->deadline == kNever ? kNoDeadline : apply());
               });
}

template <const TimeForm& kForm>
void ShowDeadlines(Call& call) {
  const auto hash = call.db.Read<Hash>(call.args.Take<Key>());
  const Words names = TakeFields(call.args);
  call.reply.Array(names.size());
  for (const Bytes name : names) {
    const std::optional<Hash::Field> field = FindField(hash, name);
    if (!field || field->deadline == kNever) {
      call.reply.Integer(field ? kNoDeadline : kNoSuchField);
    } else {
      const int64_t milliseconds = (field->deadline - (kForm.absolute ? Time() : call.now())).count();
      call.reply.Integer((milliseconds + kForm.unit - 1) / kForm.unit);
    }
  }
}

void GetDelete(Call& call) {
  const Key key = call.args.Take<Key>();
  auto hash = call.db.Write<Hash>(key);
  const Words names = TakeFields(call.args);
  hash.RemoveExpiredFields(names);
  std::vector<Bytes> effect = {"HDEL", key.name};
  call.reply.Array(names.size());
  for (const Bytes name : names) {
    ReplyValue(call.reply, hash ? hash->Find(name) : std::nullopt);
    if (hash && hash->Erase(name)) effect.push_back(name);
  }
  if (effect.size() == 2) return;
  hash.Changed(event::kHdel, effect.size() - 2);
  call.StateEffect(effect);
}

void GetWithExpiry(Call& call) {
  const Key key = call.args.Take<Key>();
  auto hash = call.db.Write<Hash>(key);
  const std::optional<TimeArgument> time = TimeArgument::TakeOption(call.args);
  const bool persist = !time && call.args.TakeOption("PERSIST");
  const Time deadline = time ? ToFieldDeadline(call, *time) : kNever;
  if (call.args.remaining() < 2) call.FailArity();
  const Words names = TakeFields(call.args);
  ChangeFields(call, key, hash, names, deadline, [&](const std::optional<Hash::Field>& field, auto apply) {
    ReplyValue(call.reply, field);
    if (field && (time || (persist && field->deadline != kNever))) apply();
  });
}

struct SetOptions {
  std::optional<bool> must_exist;
  std::optional<Time> deadline;
  bool keep_deadlines = false;
};

bool IsExpiryOption(Bytes word) {
  constexpr std::string_view kOptions[] = {"EX", "PX", "EXAT", "PXAT", "KEEPTTL"};
  return std::any_of(std::begin(kOptions), std::end(kOptions),
                     [&](Bytes name) { return EqualsIgnoreCase(word, name); });
}

// Takes the options, and leaves the cursor at the first field.
SetOptions TakeSetOptions(Call& call) {
  Arguments& args = call.args;
  SetOptions options;
  while (!args.TakeOption("FIELDS")) {
    if (args.empty()) call.FailArity();
    if ((options.deadline || options.keep_deadlines) && IsExpiryOption(args.Peek())) {
      Fail("ERR Only one of EX, PX, EXAT, PXAT or KEEPTTL arguments can be specified");
    }
    const std::optional<TimeArgument> time = TimeArgument::TakeOption(args);
    if (time || args.TakeOption("KEEPTTL")) {
      if (time) options.deadline = ToFieldDeadline(call, *time);
      options.keep_deadlines = !time;
    } else if (const bool must_exist = args.TakeOption("FXX"); must_exist || args.TakeOption("FNX")) {
      if (options.must_exist) Fail("ERR Only one of FXX or FNX arguments can be specified");
      options.must_exist = must_exist;
    } else {
      Fail(Concat({"ERR unknown argument: ", UpToNul(args.Peek())}));
    }
  }
  if (args.empty()) call.FailArity();
  const auto count = static_cast<size_t>(args.TakeIntegerIn(1, INT32_MAX, "ERR invalid number of fields"));
  if (2 * count != args.remaining()) call.FailArity();
  return options;
}

void SetWithExpiry(Call& call) {
  const Key key = call.args.Take<Key>();
  const SetOptions options = TakeSetOptions(call);
  const Words pairs = call.args.TakeRest();
  auto hash = call.db.Write<Hash>(key, kCreate);
  hash.RemoveExpiredFields(pairs, 2);
  for (size_t i = 0; options.must_exist && i < pairs.size(); i += 2) {
    if (hash->Find(pairs[i]).has_value() != *options.must_exist) return call.reply.Integer(0);
  }

  hash->Reserve(pairs.size() / 2, call.limits());
  DeadlineChange change(call, key, hash, options.deadline.value_or(kNever));
  for (size_t i = 0; i < pairs.size(); i += 2) {
    const std::optional<Hash::Field> old = options.keep_deadlines ? hash->Find(pairs[i]) : std::nullopt;
    const Time kept = old ? old->deadline : kNever;
    hash->Set(pairs[i], pairs[i + 1], call.limits(), kept);
    StateField(call, key, pairs[i], pairs[i + 1], kept);
    if (options.deadline) change.Apply(pairs[i]);
  }
  hash.Changed(event::kHset, options.deadline ? 0 : pairs.size() / 2);  // Each field counts once.
  change.Finish();
  call.reply.Integer(1);
}

constexpr KeySpec kSetsDeadlines = OneKey(kEditsKey | kUpdate);
constexpr KeySpec kReadsDeadlines = OneKey(kReadsKey | kAccess);
constexpr std::string_view kKeyAndFields = "key FIELDS numfields field [field ...]";

constexpr Command kCommands[] = {
    {.name = "hexpire",
     .syntax = "key seconds [NX|XX|GT|LT] FIELDS numfields field [field ...]",
     .summary = "Makes fields expire after some seconds.",
     .arity = -6,
     .flags = kWrite | kFast,
     .keys = {kSetsDeadlines},
     .run = Expire<kInSeconds>},
    {.name = "hpexpire",
     .syntax = "key milliseconds [NX|XX|GT|LT] FIELDS numfields field [field ...]",
     .summary = "Makes fields expire after some milliseconds.",
     .arity = -6,
     .flags = kWrite | kFast,
     .keys = {kSetsDeadlines},
     .run = Expire<kInMilliseconds>},
    {.name = "hexpireat",
     .syntax = "key unix-seconds [NX|XX|GT|LT] FIELDS numfields field [field ...]",
     .summary = "Makes fields expire at a Unix time in seconds.",
     .arity = -6,
     .flags = kWrite | kFast,
     .keys = {kSetsDeadlines},
     .run = Expire<kAtSecond>},
    {.name = "hpexpireat",
     .syntax = "key unix-milliseconds [NX|XX|GT|LT] FIELDS numfields field [field ...]",
     .summary = "Makes fields expire at a Unix time in milliseconds.",
     .arity = -6,
     .flags = kWrite | kFast,
     .keys = {kSetsDeadlines},
     .run = Expire<kAtMillisecond>},
    {.name = "hpersist",
     .syntax = kKeyAndFields,
     .summary = "Takes fields' deadlines away.",
     .arity = -5,
     .flags = kWrite | kFast,
     .keys = {kSetsDeadlines},
     .run = Persist},
    {.name = "httl",
     .syntax = kKeyAndFields,
     .summary = "Gives the seconds that fields have left.",
     .arity = -5,
     .flags = kReadOnly | kFast,
     .keys = {kReadsDeadlines},
     .tips = kVariableReply,
     .run = ShowDeadlines<kInSeconds>},
    {.name = "hpttl",
     .syntax = kKeyAndFields,
     .summary = "Gives the milliseconds that fields have left.",
     .arity = -5,
     .flags = kReadOnly | kFast,
     .keys = {kReadsDeadlines},
     .tips = kVariableReply,
     .run = ShowDeadlines<kInMilliseconds>},
    {.name = "hexpiretime",
     .syntax = kKeyAndFields,
     .summary = "Gives fields' deadlines as Unix times in seconds.",
     .arity = -5,
     .flags = kReadOnly | kFast,
     .keys = {kReadsDeadlines},
     .run = ShowDeadlines<kAtSecond>},
    {.name = "hpexpiretime",
     .syntax = kKeyAndFields,
     .summary = "Gives fields' deadlines as Unix times in milliseconds.",
     .arity = -5,
     .flags = kReadOnly | kFast,
     .keys = {kReadsDeadlines},
     .run = ShowDeadlines<kAtMillisecond>},
    {.name = "hgetdel",
     .syntax = kKeyAndFields,
     .summary = "Gives fields' values and deletes the fields.",
     .arity = -5,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kAccess | kDelete)},
     .run = GetDelete},
    {.name = "hgetex",
     .syntax = "key [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds|PERSIST] FIELDS numfields "
               "field [field ...]",
     .summary = "Gives fields' values and changes their deadlines.",
     .arity = -5,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kAccess | kUpdate)},
     .run = GetWithExpiry},
    {.name = "hsetex",
     .syntax = "key [FNX|FXX] [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds|KEEPTTL] FIELDS "
               "numfields field value [field value ...]",
     .summary = "Sets fields, with one deadline.",
     .arity = -6,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {kSetsDeadlines},
     .run = SetWithExpiry},
};

}  // namespace

void AddHashExpiryCommands(CommandTable& table) { table.Add(group::kHash, kCommands); }

}  // namespace ketch
