#pragma once

#include <cstdint>
#include <optional>

#include "ketch/dispatch/call.h"

namespace ketch {

// The four ways to spell a time, as in EX, PX, EXAT and PXAT.
struct TimeForm {
  bool operator==(const TimeForm&) const = default;

  int64_t unit;  // In milliseconds.
  bool absolute;
};
inline constexpr TimeForm kInSeconds = {1000, false};
inline constexpr TimeForm kInMilliseconds = {1, false};
inline constexpr TimeForm kAtSecond = {1000, true};
inline constexpr TimeForm kAtMillisecond = {1, true};

// A time as the client sent it. Commands check their syntax first, and the number afterwards.
struct TimeArgument {
  // Takes EX, PX, EXAT or PXAT and the word after it, if they come next.
  static std::optional<TimeArgument> TakeOption(Arguments& args);

  // Ends the command if the number is below `least`, or the time does not fit.
  Time ToDeadline(const Call& call, int64_t least) const;

  TimeForm form;
  Bytes number;
};

[[noreturn]] void FailInvalidTime(const Call& call);

// NX, XX, GT and LT. Having no deadline counts as having the latest.
struct DeadlineCondition {
  // Takes one of the four, if it comes next.
  bool TakeOption(Arguments& args);
  bool Allows(Deadline current, Time proposed) const;

  bool if_none = false;
  bool if_some = false;
  bool if_later = false;
  bool if_earlier = false;
};

// Gives an existing key a deadline, or deletes it if that has passed, and states the effect.
void ExpireKey(Call& call, KeyWriter& writer, Key key, Time deadline);

}  // namespace ketch
