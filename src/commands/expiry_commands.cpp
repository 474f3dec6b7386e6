#include <algorithm>

#include "families.h"
#include "time_argument.h"

namespace ketch {
namespace {
namespace expiry_commands {

DeadlineCondition TakeCondition(Arguments& args) {
  DeadlineCondition condition;
  while (!args.empty()) {
    if (!condition.TakeOption(args)) Fail(Concat({"ERR Unsupported option ", UpToNul(args.Peek())}));
  }
  if (condition.if_none && (condition.if_some || condition.if_later || condition.if_earlier)) {
    Fail("ERR NX and XX, GT or LT options at the same time are not compatible");
  }
  if (condition.if_later && condition.if_earlier) Fail("ERR GT and LT options at the same time are not compatible");
  return condition;
}

template <const TimeForm& kForm>
void Expire(Call& call) {
  const auto [key, time] = call.args.Take<Key, Bytes>();
  const DeadlineCondition condition = TakeCondition(call.args);
  const Time deadline = TimeArgument{kForm, time}.ToDeadline(call, kMinInteger);
  KeyWriter writer = call.db.Open(key);
  const bool allowed = writer && condition.Allows(writer.deadline(), deadline);
  if (allowed) ExpireKey(call, writer, key, deadline);
  call.reply.Integer(allowed);
}

template <const TimeForm& kForm>
void ShowDeadline(Call& call) {
  const Entry* const entry = call.db.Peek(call.args.Take<Key>());
  if (entry == nullptr || !entry->deadline()) return call.reply.Integer(entry == nullptr ? -2 : -1);
  const Time origin = kForm.absolute ? Time() : call.now();
  const int64_t milliseconds = (std::max(*entry->deadline(), origin) - origin).count();
  call.reply.Integer(milliseconds / kForm.unit + (2 * (milliseconds % kForm.unit) >= kForm.unit ? 1 : 0));
}

void Persist(Call& call) {
  KeyWriter writer = call.db.Open(call.args.Take<Key>());
  call.reply.Integer(writer.deadline().has_value());
  if (!writer.deadline()) return;
  writer.SetDeadline(std::nullopt);
  writer.Changed(event::kPersist);
}

constexpr KeySpec kSetsDeadline = OneKey(kEditsKey | kUpdate);
constexpr KeySpec kReadsDeadline = OneKey(kReadsKey | kAccess);

constexpr Command kCommands[] = {
    {.name = "expire",
     .syntax = "key seconds [NX|XX|GT|LT]",
     .summary = "Makes a key expire after some seconds.",
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = {kSetsDeadline},
     .run = Expire<kInSeconds>},
    {.name = "pexpire",
     .syntax = "key milliseconds [NX|XX|GT|LT]",
     .summary = "Makes a key expire after some milliseconds.",
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = {kSetsDeadline},
     .run = Expire<kInMilliseconds>},
    {.name = "expireat",
     .syntax = "key unix-seconds [NX|XX|GT|LT]",
     .summary = "Makes a key expire at a Unix time in seconds.",
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = {kSetsDeadline},
     .run = Expire<kAtSecond>},
    {.name = "pexpireat",
     .syntax = "key unix-milliseconds [NX|XX|GT|LT]",
     .summary = "Makes a key expire at a Unix time in milliseconds.",
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = {kSetsDeadline},
     .run = Expire<kAtMillisecond>},
    {.name = "ttl",
     .syntax = "key",
     .summary = "Gives the seconds that a key has left.",
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {kReadsDeadline},
     .tips = kVariableReply,
     .run = ShowDeadline<kInSeconds>},
    {.name = "pttl",
     .syntax = "key",
     .summary = "Gives the milliseconds that a key has left.",
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {kReadsDeadline},
     .tips = kVariableReply,
     .run = ShowDeadline<kInMilliseconds>},
    {.name = "expiretime",
     .syntax = "key",
     .summary = "Gives a key's deadline as a Unix time in seconds.",
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {kReadsDeadline},
     .run = ShowDeadline<kAtSecond>},
    {.name = "pexpiretime",
     .syntax = "key",
     .summary = "Gives a key's deadline as a Unix time in milliseconds.",
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {kReadsDeadline},
     .run = ShowDeadline<kAtMillisecond>},
    {.name = "persist",
     .syntax = "key",
     .summary = "Takes a key's deadline away.",
     .arity = 2,
     .flags = kWrite | kFast,
     .keys = {kSetsDeadline},
     .run = Persist},
};

}  // namespace expiry_commands
}  // namespace

void AddExpiryCommands(CommandTable& table) { table.Add(group::kGeneric, expiry_commands::kCommands); }

}  // namespace ketch
