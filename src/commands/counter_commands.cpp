#include "families.h"
#include "increment.h"

namespace ketch {
namespace {
namespace counter_commands {

void Add(Call& call, Key key, int64_t increment) {
  KeyWriter writer = call.db.Open(key);
  const int64_t sum = Incremented(ToInteger(ViewOf<String>(writer.entry()).value_or("0")), increment);
  writer.SetString(NumberText(sum), writer.deadline());
  writer.Changed(event::kIncrby);
  call.reply.Integer(sum);
}

template <int kStep>
void Step(Call& call) {
  Add(call, call.args.Take<Key>(), kStep);
}

void IncrementBy(Call& call) {
  const auto [key, increment] = call.args.Take<Key, int64_t>();
  Add(call, key, increment);
}

void DecrementBy(Call& call) {
  const auto [key, decrement] = call.args.Take<Key, int64_t>();
  if (decrement == kMinInteger) Fail("ERR decrement would overflow");
  Add(call, key, -decrement);
}

void IncrementByFloat(Call& call) {
  const auto [key, increment] = call.args.Take<Key, Bytes>();
  KeyWriter writer = call.db.Open(key);
  const long double value = ToLongDouble(ViewOf<String>(writer.entry()).value_or("0"));
  const std::string sum = Incremented(value, ToLongDouble(increment));
  writer.SetString(sum, writer.deadline());
  writer.Changed(event::kIncrbyfloat);
  call.StateEffect({"SET", key.name, sum, "KEEPTTL"});  // Another machine may round differently.
  call.reply.Bulk(sum);
}

constexpr CommandFlags kFlags = kWrite | kDenyOom | kFast;
constexpr KeySpec kCounter = OneKey(kEditsKey | kAccess | kUpdate);

constexpr Command kCommands[] = {
    {.name = "incr",
     .syntax = "key",
     .summary = "Adds one to an integer, which starts at 0.",
     .arity = 2,
     .flags = kFlags,
     .keys = {kCounter},
     .run = Step<+1>},
    {.name = "decr",
     .syntax = "key",
     .summary = "Takes one from an integer, which starts at 0.",
     .arity = 2,
     .flags = kFlags,
     .keys = {kCounter},
     .run = Step<-1>},
    {.name = "incrby",
     .syntax = "key increment",
     .summary = "Adds to an integer.",
     .arity = 3,
     .flags = kFlags,
     .keys = {kCounter},
     .run = IncrementBy},
    {.name = "decrby",
     .syntax = "key decrement",
     .summary = "Takes from an integer.",
     .arity = 3,
     .flags = kFlags,
     .keys = {kCounter},
     .run = DecrementBy},
    {.name = "incrbyfloat",
     .syntax = "key increment",
     .summary = "Adds to a decimal number.",
     .arity = 3,
     .flags = kFlags,
     .keys = {kCounter},
     .run = IncrementByFloat},
};

}  // namespace counter_commands
}  // namespace

void AddCounterCommands(CommandTable& table) { table.Add(group::kString, counter_commands::kCommands); }

}  // namespace ketch
