#include <utility>
#include <variant>

#include "collections.h"
#include "families.h"
#include "ketch/types/sorted_set.h"

namespace ketch {
namespace {
namespace sorted_set_range_commands {

enum class By { kRank, kScore, kLex };

// Two bounds of any of the three kinds.
class Bounds {
 public:
  // Going backward, the first bound is the upper one, and ranks count from the highest member.
  Bounds(By by, Bytes start, Bytes stop, Direction direction = Direction::kForward) : direction_(direction) {
    if (by == By::kRank) {
      range_ = RankRange{ToInteger(start), ToInteger(stop)};
      return;
    }
    if (direction == Direction::kBackward) std::swap(start, stop);
    if (by == By::kScore) {
      range_ = OrFail(ScoreRange::Parse(start, stop), "ERR min or max is not a float");
    } else {
      range_ = OrFail(LexRange::Parse(start, stop), "ERR min or max not valid string range item");
    }
  }

  IndexRange RanksIn(const SortedSet& set) const {
    if (const auto* const scores = std::get_if<ScoreRange>(&range_)) return set.RanksOf(*scores);
    if (const auto* const members = std::get_if<LexRange>(&range_)) return set.RanksOf(*members);
    const auto [start, stop] = std::get<RankRange>(range_);
    const IndexRange steps = ClampRange(start, stop, set.size());
    return direction_ == Direction::kForward ? steps : IndexRange{set.size() - steps.end(), steps.count};
  }

 private:
  struct RankRange {
    int64_t start;
    int64_t stop;
  };

  template <typename Range>
  static Range OrFail(const std::optional<Range>& range, std::string_view error) {
    if (!range) Fail(error);
    return *range;
  }

  std::variant<RankRange, ScoreRange, LexRange> range_;
  Direction direction_;
};

struct RangeOptions {
  // An option that the command's name has settled is refused, as is one that comes twice.
  void Take(Arguments& args, bool stores) {
    while (!args.empty()) {
      if (!stores && args.TakeOption("WITHSCORES")) {
        with_scores = true;
      } else if (args.TakeOption("LIMIT", 2)) {
        std::tie(offset, count) = args.Take<int64_t, int64_t>();
      } else if (!direction && args.TakeOption("REV")) {
        direction = Direction::kBackward;
      } else if (!by) {
        by = args.TakeEither("BYSCORE", "BYLEX") ? By::kScore : By::kLex;
      } else {
        Fail(kSyntaxError);
      }
    }
    if (by.value_or(By::kRank) == By::kRank) {
      if (count != -1) Fail("ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX");
      offset = 0;
    }
    if (with_scores && by == By::kLex) Fail("ERR syntax error, WITHSCORES not supported in combination with BYLEX");
  }

  std::optional<By> by;
  std::optional<Direction> direction;
  bool with_scores = false;
  int64_t offset = 0;
  int64_t count = -1;
};

struct Selection {
  const SortedSet* set;  // Null if the key is missing.
  IndexRange ranks;
  Direction direction;
  bool with_scores;
};

// Takes "key start stop" and the options, and finds those members.
Selection Select(Call& call, RangeOptions options, bool stores) {
  const auto [key, start, stop] = call.args.Take<Key, Bytes, Bytes>();
  options.Take(call.args, stores);
  const Direction direction = options.direction.value_or(Direction::kForward);
  const Bounds bounds(options.by.value_or(By::kRank), start, stop, direction);
  const SortedSet* const set = call.db.Read<SortedSet>(key);
  IndexRange ranks;
  if (set != nullptr && options.offset >= 0) {
    ranks = Narrow(bounds.RanksIn(*set), direction, static_cast<size_t>(options.offset), options.count);
  }
  return {set, ranks, direction, options.with_scores};
}

void ReplyRange(Call& call, const RangeOptions& settled) {
  const Selection selection = Select(call, settled, false);
  if (selection.set == nullptr) return call.reply.Array(0);
  ReplyMembers(call.reply, *selection.set, selection.ranks, selection.direction, selection.with_scores);
}

void Range(Call& call) { ReplyRange(call, {}); }

template <By kBy, Direction kDirection>
void RangeBy(Call& call) {
  ReplyRange(call, {.by = kBy, .direction = kDirection});
}

void StoreRange(Call& call) {
  const Key destination = call.args.Take<Key>();
  const Selection selection = Select(call, {}, true);
  SortedSet result;
  if (selection.set != nullptr) {
    result.Reserve(selection.ranks.count, call.limits());
    selection.set->Walk(selection.ranks, Direction::kForward,
                        [&](Element member, double score) { result.Put(member.text(), score, call.limits()); });
  }
  StoreAndCount(call, destination, std::move(result), event::kZrangestore);
}

template <By kBy>
void Count(Call& call) {
  const auto [key, min, max] = call.args.Take<Key, Bytes, Bytes>();
  const Bounds bounds(kBy, min, max);
  const SortedSet* const set = call.db.Read<SortedSet>(key);
  call.reply.Integer(set == nullptr ? 0 : bounds.RanksIn(*set).count);
}

template <By kBy, const Event& kEvent>
void RemoveRange(Call& call) {
  const auto [key, min, max] = call.args.Take<Key, Bytes, Bytes>();
  const Bounds bounds(kBy, min, max);
  auto set = call.db.Write<SortedSet>(key);
  const IndexRange ranks = set ? bounds.RanksIn(*set) : IndexRange();
  if (ranks.count > 0) {
    set->Erase(ranks);
    set.Changed(kEvent, ranks.count);
  }
  call.reply.Integer(ranks.count);
}

constexpr Command kCommands[] = {
    {.name = "zrange",
     .syntax = "key start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count] [WITHSCORES]",
     .summary = "Reads the members between two ranks, scores or names.",
     .arity = -4,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = Range},
    {.name = "zrangestore",
     .syntax = "dst src min max [BYSCORE|BYLEX] [REV] [LIMIT offset count]",
     .summary = "Copies what ZRANGE would read to another key.",
     .arity = -5,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kStoresInKey), OneKey(kReadsKey | kAccess, 2)},
     .run = StoreRange},
    {.name = "zrevrange",
     .syntax = "key start stop [WITHSCORES]",
     .summary = "The older spelling of ZRANGE with REV.",
     .arity = -4,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = RangeBy<By::kRank, Direction::kBackward>},
    {.name = "zrangebyscore",
     .syntax = "key min max [WITHSCORES] [LIMIT offset count]",
     .summary = "The older spelling of ZRANGE with BYSCORE.",
     .arity = -4,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = RangeBy<By::kScore, Direction::kForward>},
    {.name = "zrevrangebyscore",
     .syntax = "key max min [WITHSCORES] [LIMIT offset count]",
     .summary = "The older spelling of ZRANGE with BYSCORE REV.",
     .arity = -4,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = RangeBy<By::kScore, Direction::kBackward>},
    {.name = "zrangebylex",
     .syntax = "key min max [LIMIT offset count]",
     .summary = "The older spelling of ZRANGE with BYLEX.",
     .arity = -4,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = RangeBy<By::kLex, Direction::kForward>},
    {.name = "zrevrangebylex",
     .syntax = "key max min [LIMIT offset count]",
     .summary = "The older spelling of ZRANGE with BYLEX REV.",
     .arity = -4,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = RangeBy<By::kLex, Direction::kBackward>},
    {.name = "zcount",
     .syntax = "key min max",
     .summary = "Counts the members between two scores.",
     .arity = 4,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = Count<By::kScore>},
    {.name = "zlexcount",
     .syntax = "key min max",
     .summary = "Counts the members between two names, where all scores are equal.",
     .arity = 4,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = Count<By::kLex>},
    {.name = "zremrangebyrank",
     .syntax = "key start stop",
     .summary = "Removes the members between two ranks.",
     .arity = 4,
     .flags = kWrite,
     .keys = {OneKey(kEditsKey | kDelete)},
     .run = RemoveRange<By::kRank, event::kZremrangebyrank>},
    {.name = "zremrangebyscore",
     .syntax = "key min max",
     .summary = "Removes the members between two scores.",
     .arity = 4,
     .flags = kWrite,
     .keys = {OneKey(kEditsKey | kDelete)},
     .run = RemoveRange<By::kScore, event::kZremrangebyscore>},
    {.name = "zremrangebylex",
     .syntax = "key min max",
     .summary = "Removes the members between two names, where all scores are equal.",
     .arity = 4,
     .flags = kWrite,
     .keys = {OneKey(kEditsKey | kDelete)},
     .run = RemoveRange<By::kLex, event::kZremrangebylex>},
};

}  // namespace sorted_set_range_commands
}  // namespace

void AddSortedSetRangeCommands(CommandTable& table) {
  table.Add(group::kSortedSet, sorted_set_range_commands::kCommands);
}

}  // namespace ketch
