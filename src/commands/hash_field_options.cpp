#include "hash_field_options.h"

#include <algorithm>

#include "ketch/dispatch/client.h"

namespace ketch {
namespace {

constexpr std::string_view kRepeatedFields = "ERR FIELDS keyword specified multiple times";
constexpr std::string_view kMissingFields = "ERR missing FIELDS argument";

[[noreturn]] void FailUnknownArgument(const Arguments& args) {
  Fail(Concat({"ERR unknown argument: ", UpToNul(args.Peek())}));
}

Words TakeCounted(Arguments& args, int64_t count, size_t words_each) {
  if (static_cast<size_t>(count) > args.remaining() / words_each) Fail("ERR wrong number of arguments");
  return args.TakeWords(static_cast<size_t>(count) * words_each);
}

// Valkey takes a repeated option, and any word in the place of FIELDS, and passes them on as they came.
bool MayComeFromValkey(const Call& call) { return call.client.role == Client::Role::kReplay; }

}  // namespace

Time ToFieldDeadline(const Call& call, TimeArgument time) {
  constexpr Time kLatest = FromUnixMilliseconds((int64_t{1} << 46) - 1);
  if (ToInteger(time.number) < 0) Fail("ERR invalid expire time, must be >= 0");
  const Time deadline = time.ToDeadline(call, 0);
  // RESTORE and Valkey take later deadlines, which the change feed may then have to state.
  if (deadline > kLatest && call.client.role == Client::Role::kUser) FailInvalidTime(call);
  return deadline;
}

Words TakeFields(Call& call) {
  Arguments& args = call.args;
  if (!args.TakeOption(MayComeFromValkey(call) ? args.Peek() : "FIELDS", 1))
    Fail("ERR Mandatory argument FIELDS is missing or not at the right position");
  const int64_t count = args.TakeIntegerIn(1, kMaxInteger, "ERR Number of fields must be a positive integer");
  if (static_cast<size_t>(count) != args.remaining())
    Fail("ERR The `numfields` parameter must match the number of arguments");
  return args.TakeRest();
}

Words TakeFieldsAndCondition(Arguments& args, DeadlineCondition& condition) {
  Words names;
  while (!args.empty()) {
    if (args.TakeOption("FIELDS")) {
      if (!names.empty()) Fail(kRepeatedFields);
      if (args.remaining() < 2) Fail("ERR FIELDS requires at least numfields and one field argument");
      names =
          TakeCounted(args, args.TakeIntegerIn(1, INT32_MAX, "ERR Parameter `numFields` should be greater than 0"), 1);
    } else if (!condition.TakeOption(args)) {
      FailUnknownArgument(args);
    }
  }
  if (names.empty()) Fail(kMissingFields);
  return names;
}

FieldOptions::FieldOptions(Call& call, Of command) {
  Arguments& args = call.args;
  while (!args.empty()) {
    if (args.TakeOption("FIELDS")) {
      if (!words.empty()) Fail(kRepeatedFields);
      if (args.empty()) call.FailArity();
      words = TakeCounted(args, args.TakeIntegerIn(1, INT32_MAX, "ERR invalid number of fields"),
                          command == Of::kSet ? 2 : 1);
    } else if (!TakeExpiry(call, command) && !(command == Of::kSet && TakeCondition(call))) {
      FailUnknownArgument(args);
    }
  }
  if (words.empty()) Fail(kMissingFields);
}

bool FieldOptions::TakeExpiry(Call& call, Of command) {
  const std::string_view timeless = command == Of::kSet ? "KEEPTTL" : "PERSIST";
  const std::string_view options[] = {"EX", "PX", "EXAT", "PXAT", timeless};
  const Bytes word = call.args.Peek();
  if (std::none_of(std::begin(options), std::end(options), [&](Bytes name) { return EqualsIgnoreCase(word, name); })) {
    return false;
  }
  if ((deadline || persist || keep_deadlines) && !MayComeFromValkey(call)) {
    Fail(Concat({"ERR Only one of EX, PX, EXAT, PXAT or ", timeless, " arguments can be specified"}));
  }
  if (call.args.TakeOption(timeless)) {
    keep_deadlines = command == Of::kSet;
    persist = command == Of::kGet;
  } else if (const std::optional<TimeArgument> time = TimeArgument::TakeOption(call.args)) {
    deadline = ToFieldDeadline(call, *time);
  } else {
    Fail("ERR missing expire time");
  }
  return true;
}

bool FieldOptions::TakeCondition(Call& call) {
  Arguments& args = call.args;
  if (const bool must_exist = args.TakeOption("FXX"); must_exist || args.TakeOption("FNX")) {
    if (fields_must_exist && !MayComeFromValkey(call)) Fail("ERR Only one of FXX or FNX arguments can be specified");
    fields_must_exist = must_exist;
    return true;
  }
  if (const bool must_exist = args.TakeOption("XX"); must_exist || args.TakeOption("NX")) {
    if (key_must_exist == !must_exist) Fail(kSyntaxError);
    key_must_exist = must_exist;
    return true;
  }
  return false;
}

}  // namespace ketch
