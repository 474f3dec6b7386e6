#include <optional>
#include <vector>

#include "families.h"
#include "hash_field_options.h"
#include "hash_fields.h"
#include "ketch/dispatch/client.h"

namespace ketch {
namespace {
namespace hash_expiry_commands {

// What these commands answer for each field.
constexpr int kNoSuchField = -2, kNoDeadline = -1, kConditionNotMet = 0, kDone = 1, kDeleted = 2;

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
    hash_.NameFields(event, names_);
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
  const Words names = TakeFieldsAndCondition(call.args, condition);
  // Valkey takes XX with GT or LT, and passes that on to its log and its replicas.
  const int conditions =
      int{condition.if_none} + int{condition.if_some} + int{condition.if_later} + int{condition.if_earlier};
  if (conditions > 1 && call.client.role == Client::Role::kUser) Fail("ERR Multiple condition flags specified");
  ChangeFields(call, key, hash, names, deadline, [&](const std::optional<Hash::Field>& field, auto apply) {
    if (!field) return call.reply.Integer(kNoSuchField);
    const Deadline current = field->deadline == kNever ? std::nullopt : Deadline(field->deadline);
    call.reply.Integer(condition.Allows(current, deadline) ? apply() : kConditionNotMet);
  });
}

void Persist(Call& call) {
  const Key key = call.args.Take<Key>();
  auto hash = call.db.Write<Hash>(key);
  ChangeFields(call, key, hash, TakeFields(call), kNever, [&](const std::optional<Hash::Field>& field, auto apply) {
    call.reply.Integer(!field ? kNoSuchField : field->deadline == kNever ? kNoDeadline : apply());
  });
}

template <const TimeForm& kForm>
void ShowDeadlines(Call& call) {
  const auto hash = call.db.Read<Hash>(call.args.Take<Key>());
  const Words names = TakeFields(call);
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
  const Words names = TakeFields(call);
  hash.RemoveExpiredFields(names);
  std::vector<Bytes> effect = {"HDEL", key.name};
  call.reply.Array(names.size());
  for (const Bytes name : names) {
    ReplyValue(call.reply, hash ? hash->Find(name) : std::nullopt);
    if (hash && hash->Erase(name)) effect.push_back(name);
  }
  if (effect.size() == 2) return;
  hash.Changed(event::kHdel, effect.size() - 2);
  hash.NameFields(event::kHdel, Words(effect).subspan(2));
  call.StateEffect(effect);
}

void GetWithExpiry(Call& call) {
  const Key key = call.args.Take<Key>();
  auto hash = call.db.Write<Hash>(key);
  const FieldOptions options(call, FieldOptions::Of::kGet);
  ChangeFields(call, key, hash, options.words, options.deadline.value_or(kNever),
               [&](const std::optional<Hash::Field>& field, auto apply) {
                 ReplyValue(call.reply, field);
                 if (field && (options.deadline || (options.persist && field->deadline != kNever))) apply();
               });
}

void SetWithExpiry(Call& call) {
  const Key key = call.args.Take<Key>();
  const FieldOptions options(call, FieldOptions::Of::kSet);
  const Words pairs = options.words;
  auto hash = call.db.Write<Hash>(key, kCreate);
  if (options.key_must_exist == !hash.existed()) return call.reply.Integer(0);
  hash.RemoveExpiredFields(pairs, 2);
  for (size_t i = 0; options.fields_must_exist && i < pairs.size(); i += 2) {
    if (hash->Find(pairs[i]).has_value() != *options.fields_must_exist) return call.reply.Integer(0);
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
  hash.NameFields(event::kHset, pairs, 2);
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
     .syntax =
         "key [NX|XX] [FNX|FXX] [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds|KEEPTTL] FIELDS "
         "numfields field value [field value ...]",
     .summary = "Sets fields, with one deadline.",
     .arity = -6,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {kSetsDeadlines},
     .run = SetWithExpiry},
};

}  // namespace hash_expiry_commands
}  // namespace

void AddHashExpiryCommands(CommandTable& table) { table.Add(group::kHash, hash_expiry_commands::kCommands); }

}  // namespace ketch
