#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <string>

#include "families.h"
#include "string_values.h"
#include "time_argument.h"

namespace ketch {
namespace {
namespace increx_command {

// The two kinds of number that INCREX counts in. A `Wide` holds the sum of any two.
struct IntegerCounter {
  using Number = int64_t;
  using Wide = __int128_t;
  static constexpr Event kEvent = event::kIncrby;

  static Number Parse(Bytes word, std::string_view name) {
    const std::optional<Number> number = ParseInteger(word);
    if (!number) Fail(Concat({"ERR ", name, " is not an integer or out of range"}));
    return *number;
  }
  static Number Distance(Number from, Number to) {
    const Wide distance = Wide{to} - from;
    if (distance < kMinInteger || distance > kMaxInteger) Fail("ERR applied increment would overflow");
    return static_cast<Number>(distance);
  }
  static NumberText Text(Number number) { return NumberText(number); }
  static void Reply(ReplyWriter& reply, Number number) { reply.Integer(number); }
};

struct FloatCounter {
  using Number = long double;
  using Wide = long double;
  static constexpr Event kEvent = event::kIncrbyfloat;

  static Number Parse(Bytes word, std::string_view name) {
    const std::optional<Number> number = ParseLongDouble(word);
    if (!number) Fail(Concat({"ERR ", name, " is not a valid float"}));
    return *number;
  }
  static Number Distance(Number from, Number to) {
    if (std::isinf(to - from)) Fail("ERR applied increment would be Infinity");
    return to - from;
  }
  static std::string Text(Number number) { return FormatLongDouble(number); }
  static void Reply(ReplyWriter& reply, Number number) { reply.Decimal(Text(number)); }
};

// None of these may be given twice.
struct IncrexOptions {
  explicit IncrexOptions(Arguments& args) {
    while (!args.empty()) {
      if (!TakeIncrement(args) && !TakeBound(args) && !TakeExpiry(args)) Fail(kSyntaxError);
    }
  }

  bool TakeIncrement(Arguments& args) {
    if (by_integer || by_float) return false;
    if (args.TakeOption("BYINT", 1)) {
      by_integer = IntegerCounter::Parse(args.Take<Bytes>(), "Increment");
    } else if (args.TakeOption("BYFLOAT", 1)) {
      by_float = FloatCounter::Parse(args.Take<Bytes>(), "Increment");
      if (std::isinf(*by_float)) Fail("ERR BYFLOAT increment cannot be Infinity");
    }
    return by_integer || by_float;
  }

  bool TakeBound(Arguments& args) {
    if (!lower_bound && args.TakeOption("LBOUND", 1)) {
      lower_bound = args.Take<Bytes>();
    } else if (!upper_bound && args.TakeOption("UBOUND", 1)) {
      upper_bound = args.Take<Bytes>();
    } else if (!saturate && args.TakeOption("SATURATE")) {
      saturate = true;
    } else {
      return false;
    }
    return true;
  }

  bool TakeExpiry(Arguments& args) {
    if (persist) return false;
    if (!only_first_deadline && args.TakeOption("ENX")) {
      only_first_deadline = true;
      return true;
    }
    if (time) return false;
    persist = !only_first_deadline && args.TakeOption("PERSIST");
    if (!persist) time = TimeArgument::TakeOption(args);
    return persist || time;
  }

  std::optional<int64_t> by_integer;
  std::optional<long double> by_float;
  std::optional<Bytes> lower_bound;  // What kind of number they are depends on the increment, which may come later.
  std::optional<Bytes> upper_bound;
  bool saturate = false;
  std::optional<TimeArgument> time;
  bool only_first_deadline = false;
  bool persist = false;
};

void StoreCount(Call& call, KeyWriter& writer, Bytes count, Event event, Deadline deadline, bool persist) {
  if (deadline && call.keyspace.IsPast(*deadline)) {
    if (writer) ExpireKey(call, writer, writer.key(), *deadline);
    return;
  }
  const Deadline old_deadline = writer.deadline();
  writer.SetString(count, deadline || persist ? deadline : old_deadline);
  writer.Changed(event);
  if (deadline) writer.Changed(event::kExpire);
  if (persist && old_deadline) writer.Changed(event::kPersist);
  StateString(call, writer.key(), count, deadline, /*keep_deadline=*/!persist);
}

template <typename Counter, typename Number = typename Counter::Number>
void IncrementWithin(Call& call, Key key, Number increment, const IncrexOptions& options) {
  using Limits = std::numeric_limits<Number>;
  const Number least = options.lower_bound ? Counter::Parse(*options.lower_bound, "LBOUND") : Limits::lowest();
  const Number most = options.upper_bound ? Counter::Parse(*options.upper_bound, "UBOUND") : Limits::max();
  if (least > most) Fail("ERR LBOUND can't be greater than UBOUND");
  if (options.only_first_deadline && !options.time) Fail("ERR ENX flag requires an expiration");
  Deadline deadline = options.time ? Deadline(options.time->ToDeadline(call, 1)) : std::nullopt;

  KeyWriter writer = call.db.Open(key);
  const Number before = Counter::Parse(ViewOf<String>(writer.entry()).value_or("0"), "value");
  if (std::isinf(before)) Fail("ERR value cannot be Infinity");
  const auto sum = typename Counter::Wide{before} + increment;
  const bool applies = options.saturate || (sum >= least && sum <= most);
  const auto after = applies ? static_cast<Number>(std::clamp<typename Counter::Wide>(sum, least, most)) : before;
  const Number applied = Counter::Distance(before, after);

  if (options.only_first_deadline && writer.deadline()) deadline.reset();
  if (applies) StoreCount(call, writer, Counter::Text(after), Counter::kEvent, deadline, options.persist);
  call.reply.Array(2);
  Counter::Reply(call.reply, after);
  Counter::Reply(call.reply, applied);
}

void IncrementWithExpiry(Call& call) {
  const Key key = call.args.Take<Key>();
  const IncrexOptions options(call.args);
  if (options.by_float) return IncrementWithin<FloatCounter>(call, key, *options.by_float, options);
  IncrementWithin<IntegerCounter>(call, key, options.by_integer.value_or(1), options);
}

constexpr Command kIncrexCommand[] = {
    {.name = "increx",
     .syntax = "key [BYFLOAT increment|BYINT increment] [SATURATE] [LBOUND lower-bound] [UBOUND upper-bound] [EX "
               "seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds|PERSIST] [ENX]",
     .summary = "Adds to a number within bounds, and may set its deadline. Gives the sum and what was added.",
     .arity = -2,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {OneKey(kEditsKey | kAccess | kUpdate)},
     .run = IncrementWithExpiry},
};

}  // namespace increx_command
}  // namespace

void AddIncrexCommand(CommandTable& table) { table.Add(group::kString, increx_command::kIncrexCommand); }

}  // namespace ketch
