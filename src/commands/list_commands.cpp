#include <cstdlib>
#include <utility>
#include <vector>

#include "collections.h"
#include "families.h"
#include "ketch/types/list.h"

namespace ketch {
namespace {
namespace list_commands {

// The place that an index names, if the list has it. A negative one counts from the end.
std::optional<size_t> TakePlace(Arguments& args, const List& list) {
  int64_t index = args.Take<int64_t>();
  if (index < 0) index += static_cast<int64_t>(list.size());
  return index >= 0 && std::cmp_less(index, list.size()) ? std::optional(static_cast<size_t>(index)) : std::nullopt;
}

// A count whose sign says at which end of the list to start.
struct CountFromEnd {
  static CountFromEnd Take(Arguments& args) {
    const int64_t count = args.TakeIntegerIn(-kMaxInteger, kMaxInteger);
    return {count < 0 ? ListEnd::kRight : ListEnd::kLeft, static_cast<size_t>(std::abs(count))};
  }

  ListEnd end;
  size_t count;
};

template <ListEnd kEnd, IfMissing kIfMissing>
void Push(Call& call) {
  auto list = call.db.Write<List>(call.args.Take<Key>(), kIfMissing);
  if (!list) return call.reply.Integer(0);
  const Words elements = call.args.TakeRest();
  list->Push(kEnd, elements, call.limits());
  list.Changed(kEnd == ListEnd::kLeft ? event::kLpush : event::kRpush, elements.size());
  call.reply.Integer(list->size());
}

void Insert(Call& call) {
  const Key key = call.args.Take<Key>();
  const bool before = call.args.TakeEither("BEFORE", "AFTER");
  const auto [pivot, element] = call.args.Take<Bytes, Bytes>();
  auto list = call.db.Write<List>(key);
  if (!list) return call.reply.Integer(0);

  size_t index = 0;
  list->Walk({0, list->size()}, Direction::kForward,
             [&, wanted = Element(pivot)](Element held) { return held != wanted && ++index > 0; });
  if (index == list->size()) return call.reply.Integer(-1);
  list->Insert(before ? index : index + 1, element, call.limits());
  list.Changed(event::kLinsert);
  call.reply.Integer(list->size());
}

void Index(Call& call) {
  const List* const list = call.db.Read<List>(call.args.Take<Key>());
  const std::optional<size_t> index = list == nullptr ? std::nullopt : TakePlace(call.args, *list);
  if (!index) return call.reply.Null();
  call.reply.Bulk((*list)[*index].text());
}

void Replace(Call& call) {
  auto list = call.db.Write<List>(call.args.Take<Key>());
  if (!list) Fail(kNoSuchKey);
  const std::optional<size_t> index = TakePlace(call.args, *list);
  if (!index) Fail("ERR index out of range");
  list->Replace(*index, call.args.Take<Bytes>(), call.limits());
  list.Changed(event::kLset);
  call.reply.Ok();
}

void Range(Call& call) {
  const auto [key, start, stop] = call.args.Take<Key, int64_t, int64_t>();
  const List* const list = call.db.Read<List>(key);
  if (list == nullptr) return call.reply.Array(0);
  ReplyElements(call.reply, *list, ClampRange(start, stop, list->size()), Direction::kForward);
}

void TrimToRange(Call& call) {
  const auto [key, start, stop] = call.args.Take<Key, int64_t, int64_t>();
  if (auto list = call.db.Write<List>(key)) {
    const IndexRange kept = ClampRange(start, stop, list->size());
    const size_t removed = list->size() - kept.count;
    list->Erase({kept.end(), list->size() - kept.end()}, call.limits());
    list->Erase({0, kept.first}, call.limits());
    list.Changed(event::kLtrim, removed);
  }
  call.reply.Ok();
}

void Remove(Call& call) {
  const Key key = call.args.Take<Key>();
  const auto [end, count] = CountFromEnd::Take(call.args);
  auto list = call.db.Write<List>(key);
  if (!list) return call.reply.Integer(0);
  const size_t removed = list->EraseEqual(call.args.Take<Bytes>(), end, count == 0 ? SIZE_MAX : count, call.limits());
  if (removed > 0) list.Changed(event::kLrem, removed);
  call.reply.Integer(removed);
}

struct PositionOptions {
  static PositionOptions Take(Arguments& args) {
    PositionOptions options;
    while (!args.empty()) {
      if (args.TakeOption("RANK", 1)) {
        options.rank = CountFromEnd::Take(args);
        if (options.rank.count == 0) {
          Fail(
              "ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... or use negative to "
              "start from the end of the list");
        }
      } else if (args.TakeOption("COUNT", 1)) {
        options.count = TakeLimit(args, "ERR COUNT can't be negative");
      } else if (args.TakeOption("MAXLEN", 1)) {
        options.most_compared = TakeLimit(args, "ERR MAXLEN can't be negative");
      } else {
        Fail(kSyntaxError);
      }
    }
    return options;
  }

  CountFromEnd rank = {ListEnd::kLeft, 1};
  std::optional<size_t> count;
  size_t most_compared = SIZE_MAX;
};

std::vector<size_t> FindPositions(const List& list, Element wanted, const PositionOptions& options) {
  const ListEnd end = options.rank.end;
  std::vector<size_t> positions;
  size_t compared = 0;
  size_t matches = 0;
  list.Walk(list.RangeAt(end, options.most_compared), AwayFrom(end), [&](Element element) {
    if (element == wanted && ++matches >= options.rank.count) {
      positions.push_back(end == ListEnd::kLeft ? compared : list.size() - 1 - compared);
    }
    ++compared;
    return positions.size() < options.count.value_or(1);
  });
  return positions;
}

void Position(Call& call) {
  const auto [key, element] = call.args.Take<Key, Bytes>();
  const PositionOptions options = PositionOptions::Take(call.args);
  const List* const list = call.db.Read<List>(key);
  const std::vector<size_t> positions =
      list == nullptr ? std::vector<size_t>() : FindPositions(*list, element, options);
  if (options.count) {
    call.reply.Array(positions.size());
  } else if (positions.empty()) {
    call.reply.Null();
  }
  for (const size_t position : positions) call.reply.Integer(position);
}

constexpr Command kCommands[] = {
    {.name = "lpush",
     .syntax = "key element [element ...]",
     .summary = "Puts elements at the left end of a list, one after the other.",
     .arity = -3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {OneKey(kEditsKey | kInsert)},
     .run = Push<ListEnd::kLeft, kCreate>},
    {.name = "rpush",
     .syntax = "key element [element ...]",
     .summary = "Puts elements at the right end of a list.",
     .arity = -3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {OneKey(kEditsKey | kInsert)},
     .run = Push<ListEnd::kRight, kCreate>},
    {.name = "lpushx",
     .syntax = "key element [element ...]",
     .summary = "As LPUSH, but does nothing to a missing key.",
     .arity = -3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {OneKey(kEditsKey | kInsert)},
     .run = Push<ListEnd::kLeft, kDoNotCreate>},
    {.name = "rpushx",
     .syntax = "key element [element ...]",
     .summary = "As RPUSH, but does nothing to a missing key.",
     .arity = -3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {OneKey(kEditsKey | kInsert)},
     .run = Push<ListEnd::kRight, kDoNotCreate>},
    {.name = "linsert",
     .syntax = "key <BEFORE|AFTER> pivot element",
     .summary = "Puts an element beside the first one that equals the pivot.",
     .arity = 5,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kEditsKey | kInsert)},
     .run = Insert},
    {.name = "llen",
     .syntax = "key",
     .summary = "Counts the elements of a list.",
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey)},
     .run = ReplySize<List>},
    {.name = "lindex",
     .syntax = "key index",
     .summary = "Reads the element at an index.",
     .arity = 3,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = Index},
    {.name = "lset",
     .syntax = "key index element",
     .summary = "Replaces the element at an index.",
     .arity = 4,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kEditsKey | kUpdate)},
     .run = Replace},
    {.name = "lrange",
     .syntax = "key start stop",
     .summary = "Reads the elements between two indexes.",
     .arity = 4,
     .flags = kReadOnly | kQuick,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = Range},
    {.name = "ltrim",
     .syntax = "key start stop",
     .summary = "Keeps only the elements between two indexes.",
     .arity = 4,
     .flags = kWrite,
     .keys = {OneKey(kEditsKey | kDelete)},
     .run = TrimToRange},
    {.name = "lrem",
     .syntax = "key count element",
     .summary = "Removes equal elements: some from either end, or all.",
     .arity = 4,
     .flags = kWrite,
     .keys = {OneKey(kEditsKey | kDelete)},
     .run = Remove},
    {.name = "lpos",
     .syntax = "key element [RANK rank] [COUNT num-matches] [MAXLEN len]",
     .summary = "Finds the indexes at which an element stands.",
     .arity = -3,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = Position},
};

}  // namespace list_commands
}  // namespace

void AddListCommands(CommandTable& table) { table.Add(group::kList, list_commands::kCommands); }

}  // namespace ketch
