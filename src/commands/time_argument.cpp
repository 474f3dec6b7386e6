#include "time_argument.h"

#include "ketch/base/numbers.h"

namespace ketch {

std::optional<TimeArgument> TimeArgument::TakeOption(Arguments& args) {
  if (args.TakeOption("EX", 1)) return TimeArgument{kInSeconds, args.Take<Bytes>()};
  if (args.TakeOption("PX", 1)) return TimeArgument{kInMilliseconds, args.Take<Bytes>()};
  if (args.TakeOption("EXAT", 1)) return TimeArgument{kAtSecond, args.Take<Bytes>()};
  if (args.TakeOption("PXAT", 1)) return TimeArgument{kAtMillisecond, args.Take<Bytes>()};
  return std::nullopt;
}

Time TimeArgument::ToDeadline(const Call& call, int64_t least) const {
  const int64_t count = ToInteger(number);
  std::optional<int64_t> milliseconds = CheckedMultiply(count, form.unit);
  if (milliseconds && !form.absolute) milliseconds = CheckedAdd(*milliseconds, UnixMilliseconds(call.now()));
  if (!milliseconds || count < least) FailInvalidTime(call);
  return FromUnixMilliseconds(*milliseconds);
}

void FailInvalidTime(const Call& call) { Fail(Concat({"ERR invalid expire time in '", call.name(), "' command"})); }

bool DeadlineCondition::TakeOption(Arguments& args) {
  const auto take = [&](std::string_view option, bool& flag) { return args.TakeOption(option) && (flag = true); };
  return take("NX", if_none) || take("XX", if_some) || take("GT", if_later) || take("LT", if_earlier);
}

bool DeadlineCondition::Allows(Deadline current, Time proposed) const {
  if (!current) return !if_some && !if_later;
  return !if_none && (!if_later || proposed > *current) && (!if_earlier || proposed < *current);
}

void ExpireKey(Call& call, KeyWriter& writer, Key key, Time deadline) {
  if (call.keyspace.IsPast(deadline)) {
    writer.Delete();
    writer.Changed(event::kDel);
    call.StateEffect({"DEL", key.name});
  } else {
    writer.SetDeadline(deadline);
    writer.Changed(event::kExpire);
    call.StateEffect({"PEXPIREAT", key.name, NumberText(UnixMilliseconds(deadline))});
  }
}

}  // namespace ketch
