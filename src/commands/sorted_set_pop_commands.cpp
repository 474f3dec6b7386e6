#include <algorithm>

#include "collections.h"
#include "families.h"
#include "ketch/types/sorted_set.h"

namespace ketch {
namespace {
namespace sorted_set_pop_commands {

enum class Extreme { kMin, kMax };

// How a reply groups each member with its score.
enum class Grouping { kFlat, kByProtocol, kNested };

constexpr std::string_view PopCommandOf(Extreme extreme) { return extreme == Extreme::kMin ? "ZPOPMIN" : "ZPOPMAX"; }

// Writes the members and their scores. The caller has written the header of their array.
void PopMembers(Call& call, Writer<SortedSet>& set, Extreme extreme, size_t count, Grouping grouping) {
  if (count == 0) return;
  const bool lowest = extreme == Extreme::kMin;
  const IndexRange ranks = {lowest ? 0 : set->size() - count, count};
  set->Walk(ranks, lowest ? Direction::kForward : Direction::kBackward, [&](Element member, double score) {
    if (grouping == Grouping::kByProtocol) call.reply.Pair();
    if (grouping == Grouping::kNested) call.reply.Array(2);
    call.reply.Bulk(member.text());
    call.reply.Double(score);
  });
  set->Erase(ranks);
  set.Changed(lowest ? event::kZpopmin : event::kZpopmax, count);
}

template <Extreme kExtreme>
void Pop(Call& call) {
  if (call.args.remaining() > 2) Fail(kSyntaxError);
  const Key key = call.args.Take<Key>();
  const bool counted = !call.args.empty();
  const size_t wanted = counted ? TakeCount(call.args) : 1;
  auto set = call.db.Write<SortedSet>(key);
  if (!set) return call.reply.Array(0);
  const size_t count = std::min(wanted, set->size());
  counted ? call.reply.PairArray(count) : call.reply.Array(2);
  PopMembers(call, set, kExtreme, count, counted ? Grouping::kByProtocol : Grouping::kFlat);
}

template <Extreme kExtreme>
void BlockingPop(Call& call) {
  const Words keys = call.args.TakeWords(call.args.remaining() - 1);
  const auto timeout = call.ToTimeoutInSeconds(call.args.Take<Bytes>());
  const bool popped = PopFromFirst<SortedSet>(call, keys, [&](Bytes name, Writer<SortedSet>& set) {
    call.reply.Array(3);
    call.reply.Bulk(name);
    PopMembers(call, set, kExtreme, 1, Grouping::kFlat);
    call.StateEffect({PopCommandOf(kExtreme), name});
  });
  if (!popped) AwaitKeys(call, keys, ValueType::kSortedSet, timeout);
}

bool TryMultiPop(Call& call, const MultiPop& pop) {
  return PopFromFirst<SortedSet>(call, pop.keys, [&](Bytes name, Writer<SortedSet>& set) {
    const Extreme extreme = pop.from_front ? Extreme::kMin : Extreme::kMax;
    const size_t count = std::min(pop.count, set->size());
    call.reply.Array(2);
    call.reply.Bulk(name);
    call.reply.Array(count);
    PopMembers(call, set, extreme, count, Grouping::kNested);
    call.StateEffect({PopCommandOf(extreme), name, NumberText(count)});
  });
}

void PopFromAny(Call& call) {
  if (!TryMultiPop(call, MultiPop::Take(call.args, "MIN", "MAX"))) call.reply.NullArray();
}

void BlockingPopFromAny(Call& call) {
  const Bytes seconds = call.args.Take<Bytes>();
  const MultiPop pop = MultiPop::Take(call.args, "MIN", "MAX");
  const auto timeout = call.ToTimeoutInSeconds(seconds);
  if (!TryMultiPop(call, pop)) AwaitKeys(call, pop.keys, ValueType::kSortedSet, timeout);
}

constexpr Command kCommands[] = {
    {.name = "zpopmin",
     .syntax = "key [count]",
     .summary = "Takes out the members with the lowest scores.",
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {OneKey(kPopsFromKey)},
     .run = Pop<Extreme::kMin>},
    {.name = "zpopmax",
     .syntax = "key [count]",
     .summary = "Takes out the members with the highest scores.",
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {OneKey(kPopsFromKey)},
     .run = Pop<Extreme::kMax>},
    {.name = "bzpopmin",
     .syntax = "key [key ...] timeout",
     .summary = "Takes the lowest member of the first sorted set that has one, or waits for one.",
     .arity = -3,
     .flags = kWrite | kBlocking | kFast,
     .keys = {KeyRange(kPopsFromKey, 1, -2)},
     .run = BlockingPop<Extreme::kMin>},
    {.name = "bzpopmax",
     .syntax = "key [key ...] timeout",
     .summary = "Takes the highest member of the first sorted set that has one, or waits for one.",
     .arity = -3,
     .flags = kWrite | kBlocking | kFast,
     .keys = {KeyRange(kPopsFromKey, 1, -2)},
     .run = BlockingPop<Extreme::kMax>},
    {.name = "zmpop",
     .syntax = "numkeys key [key ...] <MIN|MAX> [COUNT count]",
     .summary = "Takes members out of the first sorted set that has any.",
     .arity = -4,
     .flags = kWrite,
     .keys = {CountedKeys(kPopsFromKey, 1)},
     .run = PopFromAny},
    {.name = "bzmpop",
     .syntax = "timeout numkeys key [key ...] <MIN|MAX> [COUNT count]",
     .summary = "As ZMPOP, but waits while all the sorted sets are empty.",
     .arity = -5,
     .flags = kWrite | kBlocking,
     .keys = {CountedKeys(kPopsFromKey, 2)},
     .run = BlockingPopFromAny},
};

}  // namespace sorted_set_pop_commands
}  // namespace

void AddSortedSetPopCommands(CommandTable& table) { table.Add(group::kSortedSet, sorted_set_pop_commands::kCommands); }

}  // namespace ketch
