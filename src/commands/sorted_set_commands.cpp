#include <fmt/core.h>

#include "collections.h"
#include "families.h"
#include "ketch/containers/sampling.h"
#include "ketch/types/sorted_set.h"
#include "random_picks.h"
#include "scan.h"

namespace ketch {
namespace {
namespace sorted_set_commands {

using Outcome = SortedSet::Outcome;

struct AddFlags : SortedSet::AddOptions {
  bool TakeOne(Arguments& args) {
    // A score is the usual first argument, and no flag begins with a digit.
    if (args.empty() || args.Peek().empty() || IsDigit(args.Peek().front())) return false;
    if (args.TakeOption("NX")) {
      may_update = false;
    } else if (args.TakeOption("XX")) {
      may_add = false;
    } else if (args.TakeOption("GT")) {
      only_if_greater = true;
    } else if (args.TakeOption("LT")) {
      only_if_less = true;
    } else if (args.TakeOption("CH")) {
      counts_updates = true;
    } else if (args.TakeOption("INCR")) {
      increment = true;
    } else {
      return false;
    }
    return true;
  }

  void Check(Words pairs) const {
    if (pairs.empty() || pairs.size() % 2 != 0) Fail(kSyntaxError);
    if (!may_add && !may_update) Fail("ERR XX and NX options at the same time are not compatible");
    if (int{only_if_greater} + int{only_if_less} + int{!may_update} > 1) {
      Fail("ERR GT, LT, and/or NX options at the same time are not compatible");
    }
    if (increment && pairs.size() > 2) Fail("ERR INCR option supports a single increment-element pair");
  }

  bool counts_updates = false;
};

template <bool kIncrement>
void Add(Call& call) {
  const Key key = call.args.Take<Key>();
  AddFlags flags = {{.increment = kIncrement}};
  while (flags.TakeOne(call.args)) continue;
  const Words pairs = call.args.TakeRest();
  flags.Check(pairs);
  const double first_score = ToDouble(pairs[0]);
  for (size_t index = 2; index < pairs.size(); index += 2) ToDouble(pairs[index]);

  auto set = call.db.Write<SortedSet>(key, kCreate);
  set->Reserve(pairs.size() / 2, call.limits());
  size_t added = 0;
  size_t updated = 0;
  SortedSet::AddResult result = {};
  for (size_t index = 0; index < pairs.size(); index += 2) {
    result = set->Add(pairs[index + 1], index == 0 ? first_score : ToDouble(pairs[index]), flags, call.limits());
    added += result.outcome == Outcome::kAdded;
    updated += result.outcome == Outcome::kUpdated;
  }
  if (result.outcome == Outcome::kNotANumber) Fail("ERR resulting score is not a number (NaN)");
  if (added + updated > 0) set.Changed(flags.increment ? event::kZincr : event::kZadd, added + updated);
  if (!flags.increment) return call.reply.Integer(flags.counts_updates ? added + updated : added);
  result.outcome == Outcome::kRefused ? call.reply.Null() : call.reply.Double(result.score);
}

void Score(Call& call) {
  const SortedSet* const set = call.db.Read<SortedSet>(call.args.Take<Key>());
  for (const Bytes member : call.args.TakeRest()) {
    const std::optional<double> score = set == nullptr ? std::nullopt : set->Score(member);
    score ? call.reply.Double(*score) : call.reply.Null();
  }
}

void Scores(Call& call) {
  call.reply.Array(call.args.remaining() - 1);
  Score(call);
}

template <Direction kDirection>
void Rank(Call& call) {
  if (call.args.remaining() > 3) call.FailArity();
  const auto [key, member] = call.args.Take<Key, Bytes>();
  const bool with_score = call.args.TakeOption("WITHSCORE");
  call.args.ExpectEnd();
  const SortedSet* const set = call.db.Read<SortedSet>(key);
  const std::optional<SortedSet::Standing> standing = set == nullptr ? std::nullopt : set->Rank(member);
  if (!standing) return with_score ? call.reply.NullArray() : call.reply.Null();
  if (with_score) call.reply.Array(2);
  call.reply.Integer(kDirection == Direction::kForward ? standing->rank : set->size() - 1 - standing->rank);
  if (with_score) call.reply.Double(standing->score);
}

void RandomMembers(Call& call) {
  const Key key = call.args.Take<Key>();
  std::optional<RandomPicks> picks;
  if (!call.args.empty()) picks.emplace(call, "WITHSCORES");
  const SortedSet* const set = call.db.Read<SortedSet>(key);
  if (set == nullptr) return picks ? call.reply.Array(0) : call.reply.Null();

  const auto write = [&](size_t rank) {
    set->Walk({rank, 1}, Direction::kForward, [&](Element member, double score) {
      ReplyMember(call.reply, member, score, picks && picks->with_pairs());
    });
  };
  const auto pick = [&] { write(call.random().Below(set->size())); };
  const auto sample = [&](size_t count) {
    for (const size_t rank : SampleIndexes(set->size(), count, call.random())) write(rank);
  };
  picks ? picks->Reply(set->size(), sample, pick) : pick();
}

void Scan(Call& call) {
  const Key key = call.args.Take<Key>();
  ScanPage page(call);
  const SortedSet* const set = call.db.Read<SortedSet>(key);
  if (set == nullptr) return page.ReplyEmpty();
  page.TakeOptions(ScanPage::Of::kSortedSet);
  page.Reply([&](uint64_t cursor) {
    return set->Scan(cursor, [&](Element member, double score) {
      if (!page.Wants(member.text())) return;
      page.Add(member.text());
      if (!page.with_values()) return;
      // This is the one reply in which Redis spells the scores of a large set with all their digits.
      set->listpack() != nullptr ? page.Add(NumberText(score)) : page.Add(fmt::format("{:.17g}", score));
    });
  });
}

constexpr Command kCommands[] = {
    {.name = "zadd",
     .syntax = "key [NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]",
     .summary = "Puts members in a sorted set, or changes their scores.",
     .arity = -4,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {OneKey(kEditsKey | kUpdate)},
     .member = -1,
     .run = Add<false>},
    {.name = "zincrby",
     .syntax = "key increment member",
     .summary = "Adds to a member's score, which starts at 0.",
     .arity = 4,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {OneKey(kEditsKey | kAccess | kUpdate)},
     .member = 3,
     .run = Add<true>},
    {.name = "zrem",
     .syntax = "key member [member ...]",
     .summary = "Takes members out of a sorted set.",
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kDelete)},
     .member = 2,
     .run = RemoveMembers<SortedSet, event::kZrem>},
    {.name = "zcard",
     .syntax = "key",
     .summary = "Counts the members of a sorted set.",
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey)},
     .run = ReplySize<SortedSet>},
    {.name = "zscore",
     .syntax = "key member",
     .summary = "Reads a member's score.",
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey | kAccess)},
     .member = 2,
     .run = Score},
    {.name = "zmscore",
     .syntax = "key member [member ...]",
     .summary = "Reads the scores of several members.",
     .arity = -3,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = Scores},
    {.name = "zrank",
     .syntax = "key member [WITHSCORE]",
     .summary = "Counts the members that come before one.",
     .arity = -3,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey | kAccess)},
     .member = 2,
     .run = Rank<Direction::kForward>},
    {.name = "zrevrank",
     .syntax = "key member [WITHSCORE]",
     .summary = "Counts the members that come after one.",
     .arity = -3,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey | kAccess)},
     .member = 2,
     .run = Rank<Direction::kBackward>},
    {.name = "zrandmember",
     .syntax = "key [count [WITHSCORES]]",
     .summary = "Reads members at random. A negative count allows repeats.",
     .arity = -2,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .tips = kVariableReply,
     .run = RandomMembers},
    {.name = "zscan",
     .syntax = "key cursor [MATCH pattern] [COUNT count] [NOSCORES]",
     .summary = "Reads a sorted set a few members at a time.",
     .arity = -3,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .tips = kVariableReply,
     .run = Scan},
};

}  // namespace sorted_set_commands
}  // namespace

void AddSortedSetCommands(CommandTable& table) { table.Add(group::kSortedSet, sorted_set_commands::kCommands); }

}  // namespace ketch
