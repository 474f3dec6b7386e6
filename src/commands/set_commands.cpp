#include <string>
#include <utility>
#include <vector>

#include "collections.h"
#include "families.h"
#include "ketch/types/set_algebra.h"
#include "random_picks.h"
#include "scan.h"

namespace ketch {
namespace {
namespace set_commands {

void ReplySet(ReplyWriter& reply, const Set* set) {
  reply.Set(set == nullptr ? 0 : set->size());
  if (set != nullptr) set->ForEach([&](Element member) { reply.Bulk(member.text()); });
}

void Add(Call& call) {
  auto set = call.db.Write<Set>(call.args.Take<Key>(), kCreate);
  const size_t added = set->AddAll(call.args.TakeRest(), call.limits());
  if (added > 0) set.Changed(event::kSadd, added);
  call.reply.Integer(added);
}

void Move(Call& call) {
  const auto [source_key, destination_key, member] = call.args.Take<Key, Key, Bytes>();
  {
    auto source = call.db.Write<Set>(source_key);
    if (!source) return call.reply.Integer(0);
    if (source_key.name == destination_key.name) return call.reply.Integer(source->Contains(member));
    ExpectType<Set>(call.db.Inspect(destination_key));
    if (!source->Remove(member)) return call.reply.Integer(0);
    source.Changed(event::kSrem);
  }
  auto destination = call.db.Write<Set>(destination_key, kCreate);
  if (destination->Add(member, call.limits())) destination.Changed(event::kSadd);
  call.reply.Integer(1);
}

void IsMember(Call& call) {
  const Set* const set = call.db.Read<Set>(call.args.Take<Key>());
  while (!call.args.empty()) {
    const Bytes member = call.args.Take<Bytes>();
    call.reply.Integer(set != nullptr && set->Contains(member));
  }
}

void AreMembers(Call& call) {
  call.reply.Array(call.args.remaining() - 1);
  IsMember(call);
}

void Members(Call& call) { ReplySet(call.reply, call.db.Read<Set>(call.args.Take<Key>())); }

void PopOne(Call& call, Key key) {
  auto set = call.db.Write<Set>(key);
  if (!set) return call.reply.Null();
  const std::string member = set->Pick(call.random()).ToString();
  set->Remove(member);
  set.Changed(event::kSpop);
  call.reply.Bulk(member);
  call.StateEffect({"SREM", key.name, member});
}

void PopAll(Call& call, Key key) {
  KeyWriter writer = call.db.Open(key);
  ReplySet(call.reply, ViewOf<Set>(writer.entry()));
  if (!writer) return;
  writer.Changed(event::kSpop, ViewOf<Set>(writer.entry())->size());
  writer.Delete();
  writer.Changed(event::kDel);
  call.StateEffect({"DEL", key.name});
}

void PopSome(Call& call, Key key, size_t count) {
  auto set = call.db.Write<Set>(key);
  std::vector<std::string> members;
  set->Sample(count, call.random(), [&](Element member) { members.push_back(member.ToString()); });
  call.reply.Set(members.size());
  for (const std::string& member : members) {
    call.reply.Bulk(member);
    set->Remove(member);
  }
  if (count > 0) set.Changed(event::kSpop, count);
  StateEffectInBatches(call, "SREM", key.name, members);
}

void Pop(Call& call) {
  if (call.args.remaining() > 2) Fail(kSyntaxError);
  const Key key = call.args.Take<Key>();
  if (call.args.empty()) return PopOne(call, key);
  const size_t count = TakeCount(call.args);
  const Set* const set = ViewOf<Set>(call.db.Inspect(key));
  set != nullptr&& count < set->size() ? PopSome(call, key, count) : PopAll(call, key);
}

void RandomMembers(Call& call) {
  if (call.args.remaining() > 2) Fail(kSyntaxError);
  const Key key = call.args.Take<Key>();
  std::optional<RandomPicks> picks;
  if (!call.args.empty()) picks.emplace(call);
  const Set* const set = call.db.Read<Set>(key);
  const auto write = [&](Element member) { call.reply.Bulk(member.text()); };
  const auto pick = [&] { write(set->Pick(call.random())); };
  if (!picks) return set == nullptr ? call.reply.Null() : pick();
  const auto sample = [&](size_t count) { set->Sample(count, call.random(), write); };
  picks->Reply(set == nullptr ? 0 : set->size(), sample, pick);
}

void Scan(Call& call) {
  const Key key = call.args.Take<Key>();
  ScanPage page(call);
  const Set* const set = call.db.Read<Set>(key);
  if (set == nullptr) return page.ReplyEmpty();
  page.TakeOptions(ScanPage::Of::kSet);
  page.Reply([&](uint64_t cursor) {
    return set->Scan(cursor, [&](Element member) {
      if (page.Wants(member.text())) page.Add(member.text());
    });
  });
}

SetOperands ReadOperands(Call& call, Words names) {
  SetOperands operands;
  for (const Bytes name : names) operands.emplace_back(call.db.Read<Set>(Key(name)));
  return operands;
}

template <auto kOperation>
void Combine(Call& call) {
  const Set result = kOperation(ReadOperands(call, call.args.TakeRest()), call.limits());
  ReplySet(call.reply, &result);
}

template <auto kOperation, const Event& kEvent>
void CombineAndStore(Call& call) {
  const Key destination = call.args.Take<Key>();
  StoreAndCount(call, destination, kOperation(ReadOperands(call, call.args.TakeRest()), call.limits()), kEvent);
}

// The members go straight into the reply, since no member can come twice.
void Intersect(Call& call) {
  SetOperands operands = ReadOperands(call, call.args.TakeRest());
  const ReplyWriter::Mark start = call.reply.mark();
  size_t count = 0;
  ForEachInIntersection(std::move(operands), [&](Element member) {
    call.reply.Bulk(member.text());
    ++count;
  });
  call.reply.InsertHeader(start, &ReplyWriter::Set, count);
}

void CountCommon(Call& call) {
  const size_t key_count = TakeKeyCount(call.args);
  if (key_count > call.args.remaining()) Fail("ERR Number of keys can't be greater than number of args");
  const Words names = call.args.TakeWords(key_count);
  const size_t limit = TakeIntersectionLimit(call.args);
  call.reply.Integer(CountIntersection(ReadOperands(call, names), limit));
}

constexpr Command kCommands[] = {
    {.name = "sadd",
     .syntax = "key member [member ...]",
     .summary = "Puts members in a set.",
     .arity = -3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {OneKey(kEditsKey | kInsert)},
     .member = 2,
     .run = Add},
    {.name = "srem",
     .syntax = "key member [member ...]",
     .summary = "Takes members out of a set.",
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kDelete)},
     .member = 2,
     .run = RemoveMembers<Set, event::kSrem>},
    {.name = "smove",
     .syntax = "source destination member",
     .summary = "Takes a member out of one set and puts it in another.",
     .arity = 4,
     .flags = kWrite | kFast,
     .keys = {OneKey(kPopsFromKey), OneKey(kEditsKey | kInsert, 2)},
     .run = Move},
    {.name = "scard",
     .syntax = "key",
     .summary = "Counts the members of a set.",
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey)},
     .run = ReplySize<Set>},
    {.name = "sismember",
     .syntax = "key member",
     .summary = "Tells whether a set has a member.",
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey)},
     .member = 2,
     .run = IsMember},
    {.name = "smismember",
     .syntax = "key member [member ...]",
     .summary = "Tells for each member whether a set has it.",
     .arity = -3,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = AreMembers},
    {.name = "smembers",
     .syntax = "key",
     .summary = "Reads a whole set.",
     .arity = 2,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .tips = kVariableOrder,
     .run = Members},
    {.name = "spop",
     .syntax = "key [count]",
     .summary = "Takes members out of a set at random.",
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {OneKey(kPopsFromKey)},
     .tips = kVariableReply,
     .run = Pop},
    {.name = "srandmember",
     .syntax = "key [count]",
     .summary = "Reads members at random. A negative count allows repeats.",
     .arity = -2,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .tips = kVariableReply,
     .run = RandomMembers},
    {.name = "sscan",
     .syntax = "key cursor [MATCH pattern] [COUNT count]",
     .summary = "Reads a set a few members at a time.",
     .arity = -3,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .tips = kVariableReply,
     .run = Scan},
    {.name = "sunion",
     .syntax = "key [key ...]",
     .summary = "Gives the members that are in any of the sets.",
     .arity = -2,
     .flags = kReadOnly,
     .keys = {AllKeys(kReadsKey | kAccess)},
     .tips = kVariableOrder,
     .run = Combine<UniteSets>},
    {.name = "sinter",
     .syntax = "key [key ...]",
     .summary = "Gives the members that are in all of the sets.",
     .arity = -2,
     .flags = kReadOnly,
     .keys = {AllKeys(kReadsKey | kAccess)},
     .tips = kVariableOrder,
     .run = Intersect},
    {.name = "sdiff",
     .syntax = "key [key ...]",
     .summary = "Gives the members of the first set that no other has.",
     .arity = -2,
     .flags = kReadOnly,
     .keys = {AllKeys(kReadsKey | kAccess)},
     .tips = kVariableOrder,
     .run = Combine<SubtractSets>},
    {.name = "sunionstore",
     .syntax = "destination key [key ...]",
     .summary = "Puts the result of SUNION in a key.",
     .arity = -3,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kStoresInKey), AllKeys(kReadsKey | kAccess, 2)},
     .run = CombineAndStore<UniteSets, event::kSunionstore>},
    {.name = "sinterstore",
     .syntax = "destination key [key ...]",
     .summary = "Puts the result of SINTER in a key.",
     .arity = -3,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kStoresInKey), AllKeys(kReadsKey | kAccess, 2)},
     .run = CombineAndStore<IntersectSets, event::kSinterstore>},
    {.name = "sdiffstore",
     .syntax = "destination key [key ...]",
     .summary = "Puts the result of SDIFF in a key.",
     .arity = -3,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kStoresInKey), AllKeys(kReadsKey | kAccess, 2)},
     .run = CombineAndStore<SubtractSets, event::kSdiffstore>},
    {.name = "sintercard",
     .syntax = "numkeys key [key ...] [LIMIT limit]",
     .summary = "Counts the members that are in all of the sets.",
     .arity = -3,
     .flags = kReadOnly,
     .keys = {CountedKeys(kReadsKey | kAccess, 1)},
     .run = CountCommon},
};

}  // namespace set_commands
}  // namespace

void AddSetCommands(CommandTable& table) { table.Add(group::kSet, set_commands::kCommands); }

}  // namespace ketch
