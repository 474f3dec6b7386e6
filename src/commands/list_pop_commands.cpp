#include <string>

#include "collections.h"
#include "families.h"
#include "ketch/types/list.h"

namespace ketch {
namespace {
namespace list_pop_commands {

constexpr ListEnd EndOf(bool left) { return left ? ListEnd::kLeft : ListEnd::kRight; }
constexpr std::string_view NameOf(ListEnd end) { return end == ListEnd::kLeft ? "LEFT" : "RIGHT"; }
constexpr std::string_view PopCommandOf(ListEnd end) { return end == ListEnd::kLeft ? "LPOP" : "RPOP"; }
constexpr Event PopEventOf(ListEnd end) { return end == ListEnd::kLeft ? event::kLpop : event::kRpop; }

ListEnd TakeEnd(Arguments& args) { return EndOf(args.TakeEither("LEFT", "RIGHT")); }

void PopOne(Call& call, Writer<List>& list, ListEnd end) {
  const IndexRange range = list->RangeAt(end, 1);
  call.reply.Bulk((*list)[range.first].text());
  list->Erase(range, call.limits());
  list.Changed(PopEventOf(end));
}

void PopSeveral(Call& call, Writer<List>& list, ListEnd end, size_t count) {
  const IndexRange range = list->RangeAt(end, count);
  ReplyElements(call.reply, *list, range, AwayFrom(end));
  if (range.count == 0) return;
  list->Erase(range, call.limits());
  list.Changed(PopEventOf(end), range.count);
}

template <ListEnd kEnd>
void Pop(Call& call) {
  if (call.args.remaining() > 2) call.FailArity();
  const Key key = call.args.Take<Key>();
  const std::optional<size_t> count = call.args.empty() ? std::nullopt : std::optional(TakeCount(call.args));
  auto list = call.db.Write<List>(key);
  if (!list) return count ? call.reply.NullArray() : call.reply.Null();
  count ? PopSeveral(call, list, kEnd, *count) : PopOne(call, list, kEnd);
}

template <ListEnd kEnd>
void BlockingPop(Call& call) {
  const Words keys = call.args.TakeWords(call.args.remaining() - 1);
  const auto timeout = call.ToTimeoutInSeconds(call.args.Take<Bytes>());
  const bool popped = PopFromFirst<List>(call, keys, [&](Bytes name, Writer<List>& list) {
    call.reply.Array(2);
    call.reply.Bulk(name);
    PopOne(call, list, kEnd);
    call.StateEffect({PopCommandOf(kEnd), name});
  });
  if (!popped) AwaitKeys(call, keys, ValueType::kList, timeout);
}

bool TryMultiPop(Call& call, const MultiPop& pop) {
  return PopFromFirst<List>(call, pop.keys, [&](Bytes name, Writer<List>& list) {
    const ListEnd end = EndOf(pop.from_front);
    call.reply.Array(2);
    call.reply.Bulk(name);
    PopSeveral(call, list, end, pop.count);
    call.StateEffect({PopCommandOf(end), name, NumberText(pop.count)});
  });
}

void PopFromAny(Call& call) {
  if (!TryMultiPop(call, MultiPop::Take(call.args, "LEFT", "RIGHT"))) call.reply.NullArray();
}

void BlockingPopFromAny(Call& call) {
  const Bytes seconds = call.args.Take<Bytes>();
  const MultiPop pop = MultiPop::Take(call.args, "LEFT", "RIGHT");
  const auto timeout = call.ToTimeoutInSeconds(seconds);
  if (!TryMultiPop(call, pop)) AwaitKeys(call, pop.keys, ValueType::kList, timeout);
}

struct Move {
  static Move Take(Arguments& args) { return {args.Take<Key>(), args.Take<Key>(), TakeEnd(args), TakeEnd(args)}; }
  static Move TakeRightToLeft(Arguments& args) {
    return {args.Take<Key>(), args.Take<Key>(), ListEnd::kRight, ListEnd::kLeft};
  }

  Key source;
  Key destination;
  ListEnd from;
  ListEnd to;
};

bool TryMove(Call& call, const Move& move) {
  auto source = call.db.Write<List>(move.source);
  if (!source) return false;
  std::optional<Writer<List>> other;
  Writer<List>& destination =
      move.source.name == move.destination.name ? source : other.emplace(call.db, move.destination, kCreate);

  const IndexRange range = source->RangeAt(move.from, 1);
  const std::string element = (*source)[range.first].ToString();
  source->Erase(range, call.limits());
  destination->Push(move.to, element, call.limits());
  destination.Changed(move.to == ListEnd::kLeft ? event::kLpush : event::kRpush);
  source.Changed(PopEventOf(move.from), 0);
  call.reply.Bulk(element);
  return true;
}

template <Move (*kTake)(Arguments&)>
void MoveElement(Call& call) {
  if (!TryMove(call, kTake(call.args))) call.reply.Null();
}

template <Move (*kTake)(Arguments&)>
void BlockingMoveElement(Call& call) {
  const Move move = kTake(call.args);
  const auto timeout = call.ToTimeoutInSeconds(call.args.Take<Bytes>());
  if (TryMove(call, move)) {
    call.StateEffect({"LMOVE", move.source.name, move.destination.name, NameOf(move.from), NameOf(move.to)});
  } else if (call.CanBlock()) {
    AwaitKeys(call, {&move.source.name, 1}, ValueType::kList, timeout);
  } else {
    call.reply.Null();
  }
}

constexpr Command kCommands[] = {
    {.name = "lpop",
     .syntax = "key [count]",
     .summary = "Takes elements off the left end of a list.",
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {OneKey(kPopsFromKey)},
     .run = Pop<ListEnd::kLeft>},
    {.name = "rpop",
     .syntax = "key [count]",
     .summary = "Takes elements off the right end of a list.",
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {OneKey(kPopsFromKey)},
     .run = Pop<ListEnd::kRight>},
    {.name = "blpop",
     .syntax = "key [key ...] timeout",
     .summary = "Takes the leftmost element of the first list that has one, or waits for one.",
     .arity = -3,
     .flags = kWrite | kBlocking,
     .keys = {KeyRange(kPopsFromKey, 1, -2)},
     .run = BlockingPop<ListEnd::kLeft>},
    {.name = "brpop",
     .syntax = "key [key ...] timeout",
     .summary = "Takes the rightmost element of the first list that has one, or waits for one.",
     .arity = -3,
     .flags = kWrite | kBlocking,
     .keys = {KeyRange(kPopsFromKey, 1, -2)},
     .run = BlockingPop<ListEnd::kRight>},
    {.name = "lmpop",
     .syntax = "numkeys key [key ...] <LEFT|RIGHT> [COUNT count]",
     .summary = "Takes elements off the first list that has any.",
     .arity = -4,
     .flags = kWrite,
     .keys = {CountedKeys(kPopsFromKey, 1)},
     .run = PopFromAny},
    {.name = "blmpop",
     .syntax = "timeout numkeys key [key ...] <LEFT|RIGHT> [COUNT count]",
     .summary = "As LMPOP, but waits while all the lists are empty.",
     .arity = -5,
     .flags = kWrite | kBlocking,
     .keys = {CountedKeys(kPopsFromKey, 2)},
     .run = BlockingPopFromAny},
    {.name = "lmove",
     .syntax = "source destination <LEFT|RIGHT> <LEFT|RIGHT>",
     .summary = "Moves an element from an end of one list to an end of another.",
     .arity = 5,
     .flags = kWrite | kDenyOom | kQuick,
     .keys = {OneKey(kPopsFromKey), OneKey(kEditsKey | kInsert, 2)},
     .run = MoveElement<Move::Take>},
    {.name = "blmove",
     .syntax = "source destination <LEFT|RIGHT> <LEFT|RIGHT> timeout",
     .summary = "As LMOVE, but waits while the source is empty.",
     .arity = 6,
     .flags = kWrite | kDenyOom | kBlocking,
     .keys = {OneKey(kPopsFromKey), OneKey(kEditsKey | kInsert, 2)},
     .run = BlockingMoveElement<Move::Take>},
    {.name = "rpoplpush",
     .syntax = "source destination",
     .summary = "The older spelling of LMOVE with RIGHT LEFT.",
     .arity = 3,
     .flags = kWrite | kDenyOom | kQuick,
     .keys = {OneKey(kPopsFromKey), OneKey(kEditsKey | kInsert, 2)},
     .run = MoveElement<Move::TakeRightToLeft>},
    {.name = "brpoplpush",
     .syntax = "source destination timeout",
     .summary = "The older spelling of BLMOVE with RIGHT LEFT.",
     .arity = 4,
     .flags = kWrite | kDenyOom | kBlocking,
     .keys = {OneKey(kPopsFromKey), OneKey(kEditsKey | kInsert, 2)},
     .run = BlockingMoveElement<Move::TakeRightToLeft>},
};

}  // namespace list_pop_commands
}  // namespace

void AddListPopCommands(CommandTable& table) { table.Add(group::kList, list_pop_commands::kCommands); }

}  // namespace ketch
