#include <utility>

#include "collections.h"
#include "families.h"
#include "ketch/types/set_algebra.h"

namespace ketch {
namespace {
namespace sorted_set_algebra_commands {

enum class Operation { kUnion, kIntersection, kDifference };

// Takes "numkeys key [key ...]". The keys may hold sets or sorted sets.
SetOperands TakeOperands(Call& call) {
  const int64_t count = call.args.Take<int64_t>();
  if (count < 1) Fail(Concat({"ERR at least 1 input key is needed for '", call.name(), "' command"}));
  SetOperands operands;
  for (const Bytes name : call.args.TakeWords(static_cast<size_t>(count))) {
    const Entry* const entry = call.db.Find(Key(name));
    const bool plain = entry != nullptr && entry->type() == ValueType::kSet;
    operands.push_back(plain ? SetOperand(ViewOf<Set>(entry)) : SetOperand(ViewOf<SortedSet>(entry)));
  }
  return operands;
}

Aggregate TakeAggregate(Arguments& args) {
  if (args.TakeOption("SUM")) return Aggregate::kSum;
  if (args.TakeOption("COUNT")) return Aggregate::kCount;
  return args.TakeEither("MIN", "MAX") ? Aggregate::kMin : Aggregate::kMax;
}

// Takes the operands and the options. WITHSCORES is one of them unless `with_scores` is null.
SortedSet Compute(Call& call, Operation operation, bool* with_scores, bool* counts = nullptr) {
  SetOperands operands = TakeOperands(call);
  const bool combines_scores = operation != Operation::kDifference;
  Aggregate aggregate = Aggregate::kSum;
  while (!call.args.empty()) {
    if (combines_scores && call.args.TakeOption("WEIGHTS", operands.size())) {
      for (SetOperand& operand : operands) {
        operand.weight = ToDouble(call.args.Take<Bytes>(), "ERR weight value is not a float");
      }
    } else if (combines_scores && call.args.TakeOption("AGGREGATE", 1)) {
      aggregate = TakeAggregate(call.args);
      if (counts != nullptr && aggregate == Aggregate::kCount) *counts = true;
    } else if (with_scores != nullptr && call.args.TakeOption("WITHSCORES")) {
      *with_scores = true;
    } else {
      Fail(kSyntaxError);
    }
  }
  if (operation == Operation::kUnion) return UniteSortedSets(std::move(operands), aggregate);
  if (operation == Operation::kIntersection) return IntersectSortedSets(std::move(operands), aggregate);
  return SubtractSortedSets(operands);
}

template <Operation kOperation>
void Combine(Call& call) {
  bool with_scores = false;
  const SortedSet result = Compute(call, kOperation, &with_scores);
  ReplyMembers(call.reply, result, result.ranks(), Direction::kForward, with_scores);
}

template <Operation kOperation, const Event& kEvent>
void CombineAndStore(Call& call) {
  const Key destination = call.args.Take<Key>();
  bool counts = false;
  SortedSet result = Compute(call, kOperation, nullptr, &counts);
  result.Compact(call.limits());
  StoreAndCount(call, destination, std::move(result), kEvent);
  if (counts) StateSortedSet(call, destination);
}

void CountCommon(Call& call) {
  SetOperands operands = TakeOperands(call);
  call.reply.Integer(CountIntersection(std::move(operands), TakeIntersectionLimit(call.args)));
}

constexpr Command kCommands[] = {
    {.name = "zunion",
     .syntax = "numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE <SUM|MIN|MAX|COUNT>] [WITHSCORES]",
     .summary = "Gives the members that are in any of the sorted sets, with combined scores.",
     .arity = -3,
     .flags = kReadOnly,
     .keys = {CountedKeys(kReadsKey | kAccess, 1)},
     .run = Combine<Operation::kUnion>},
    {.name = "zinter",
     .syntax = "numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE <SUM|MIN|MAX|COUNT>] [WITHSCORES]",
     .summary = "Gives the members that are in all of the sorted sets, with combined scores.",
     .arity = -3,
     .flags = kReadOnly,
     .keys = {CountedKeys(kReadsKey | kAccess, 1)},
     .run = Combine<Operation::kIntersection>},
    {.name = "zdiff",
     .syntax = "numkeys key [key ...] [WITHSCORES]",
     .summary = "Gives the members of the first sorted set that no other has.",
     .arity = -3,
     .flags = kReadOnly,
     .keys = {CountedKeys(kReadsKey | kAccess, 1)},
     .run = Combine<Operation::kDifference>},
    {.name = "zunionstore",
     .syntax = "destination numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE <SUM|MIN|MAX|COUNT>]",
     .summary = "Puts the result of ZUNION in a key.",
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kStoresInKey), CountedKeys(kReadsKey | kAccess, 2)},
     .run = CombineAndStore<Operation::kUnion, event::kZunionstore>},
    {.name = "zinterstore",
     .syntax = "destination numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE <SUM|MIN|MAX|COUNT>]",
     .summary = "Puts the result of ZINTER in a key.",
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kStoresInKey), CountedKeys(kReadsKey | kAccess, 2)},
     .run = CombineAndStore<Operation::kIntersection, event::kZinterstore>},
    {.name = "zdiffstore",
     .syntax = "destination numkeys key [key ...]",
     .summary = "Puts the result of ZDIFF in a key.",
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kStoresInKey), CountedKeys(kReadsKey | kAccess, 2)},
     .run = CombineAndStore<Operation::kDifference, event::kZdiffstore>},
    {.name = "zintercard",
     .syntax = "numkeys key [key ...] [LIMIT limit]",
     .summary = "Counts the members that are in all of the sorted sets.",
     .arity = -3,
     .flags = kReadOnly,
     .keys = {CountedKeys(kReadsKey | kAccess, 1)},
     .run = CountCommon},
};

}  // namespace sorted_set_algebra_commands
}  // namespace

void AddSortedSetAlgebraCommands(CommandTable& table) {
  table.Add(group::kSortedSet, sorted_set_algebra_commands::kCommands);
}

}  // namespace ketch
