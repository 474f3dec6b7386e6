#include "ketch/types/sorted_set.h"

#include <algorithm>
#include <cmath>

#include "ketch/containers/sampling.h"

namespace ketch {
namespace {

using AddOptions = SortedSet::AddOptions;
using AddResult = SortedSet::AddResult;
using Outcome = SortedSet::Outcome;

constexpr size_t kPair = 2;

std::optional<double> ParseScore(Element score) {
  return score.is_integer() ? static_cast<double>(score.integer()) : ParseDouble(score.string());
}

// The score that follows a member in a listpack.
double ScoreAfter(Listpack::Iterator member) { return ParseScore(*member.next()).value_or(0); }

bool Precedes(Listpack::Iterator pair, std::string_view member, double score) {
  const double own_score = ScoreAfter(pair);
  return own_score < score || (own_score == score && (*pair).text().view() < member);
}

// A whole score is stored as an integer, which turns -0 into 0.
void InsertPair(Listpack& pairs, Listpack::Iterator before, Element member, double score) {
  if (std::abs(score) <= 0x1p62 && score == std::trunc(score)) {
    pairs.Insert(before, {member, static_cast<int64_t>(score)});
  } else {
    pairs.Insert(before, {member, NumberText(score).view()});
  }
}

void InsertInOrder(Listpack& pairs, std::string_view member, double score) {
  Listpack::Iterator place = pairs.end();
  // Scores that only rise, such as times, are common enough to deserve the first look.
  if (!pairs.empty() && !Precedes(place.previous().previous(), member, score)) {
    for (place = pairs.begin(); Precedes(place, member, score);) place = place.next().next();
  }
  InsertPair(pairs, place, member, score);
}

size_t CountPairsWhile(ListpackView pairs, FunctionRef<bool(Listpack::Iterator)> before) {
  size_t count = 0;
  for (auto pair = pairs.begin(); pair != pairs.end() && before(pair); pair = pair.next().next()) ++count;
  return count;
}

IndexRange Between(size_t first, size_t end) { return {first, std::max(first, end) - first}; }

AddResult DecideUpdate(double old_score, double score, const AddOptions& options) {
  if (!options.may_update) return {Outcome::kRefused, old_score};
  if (options.increment) score += old_score;
  if (std::isnan(score)) return {Outcome::kNotANumber, old_score};
  if ((options.only_if_greater && score <= old_score) || (options.only_if_less && score >= old_score)) {
    return {Outcome::kRefused, old_score};
  }
  return {score == old_score ? Outcome::kUnchanged : Outcome::kUpdated, score};
}

}  // namespace

void SortedSet::Index::Insert(Key member, double score, double max_load_factor) {
  ScoredNode& node = members.Insert(ScoredNode::Make(member.name), member.hash, max_load_factor);
  node.score = score;
  order.Insert(node);
}

std::optional<SortedSet> SortedSet::FromListpack(ListpackView pairs, const EncodingLimits& limits) {
  if (pairs.size() % kPair != 0 || pairs.HasRepeats(kPair)) return std::nullopt;
  for (auto pair = pairs.begin(), previous = pair; pair != pairs.end(); previous = pair, pair = pair.next().next()) {
    const std::optional<double> score = ParseScore(*pair.next());
    if (!score || (pair != previous && !Precedes(previous, (*pair).text(), *score))) return std::nullopt;
  }
  SortedSet set;
  set.pairs_ = Listpack(pairs);
  set.Reserve(set.size(), limits);
  return set;
}

SortedSet SortedSet::Clone() const {
  SortedSet copy;
  copy.pairs_ = Listpack(pairs_.view());
  if (index_ != nullptr) copy.index_ = CopyToIndex(size());
  return copy;
}

size_t SortedSet::MemoryUsage(size_t samples) const {
  if (index_ == nullptr) return pairs_.capacity();
  return sizeof(Index) + EstimateMemory(index_->members, samples) + index_->order.MemoryUsage();
}

std::optional<double> SortedSet::Score(std::string_view member) const {
  if (index_ != nullptr) {
    const ScoredNode* const node = index_->members.Find(Key(member));
    return node == nullptr ? std::nullopt : std::optional(node->score);
  }
  const Listpack::Iterator pair = pairs_.Find(member, kPair);
  return pair == pairs_.end() ? std::nullopt : std::optional(ScoreAfter(pair));
}

std::optional<SortedSet::Standing> SortedSet::Rank(std::string_view member) const {
  if (index_ != nullptr) {
    const ScoredNode* const node = index_->members.Find(Key(member));
    if (node == nullptr) return std::nullopt;
    return Standing{index_->order.RankOf(*node), node->score};
  }
  const Listpack::Iterator pair = pairs_.Find(member, kPair);
  if (pair == pairs_.end()) return std::nullopt;
  return Standing{static_cast<size_t>(std::distance(pairs_.begin(), pair)) / kPair, ScoreAfter(pair)};
}

size_t SortedSet::CountScoresWhile(FunctionRef<bool(double)> before) const {
  if (index_ != nullptr)
    return index_->order.CountWhile([&](double score, const ScoredNode&) { return before(score); });
  return CountPairsWhile(pairs_, [&](Listpack::Iterator pair) { return before(ScoreAfter(pair)); });
}

size_t SortedSet::CountMembersWhile(FunctionRef<bool(std::string_view)> before) const {
  if (index_ != nullptr) {
    return index_->order.CountWhile([&](double, const ScoredNode& node) { return before(node.key()); });
  }
  return CountPairsWhile(pairs_, [&](Listpack::Iterator pair) { return before((*pair).text()); });
}

IndexRange SortedSet::RanksOf(const ScoreRange& range) const {
  return Between(CountScoresWhile([&](double score) { return range.StartsAfter(score); }),
                 CountScoresWhile([&](double score) { return !range.EndsBefore(score); }));
}

IndexRange SortedSet::RanksOf(const LexRange& range) const {
  return Between(CountMembersWhile([&](std::string_view member) { return range.StartsAfter(member); }),
                 CountMembersWhile([&](std::string_view member) { return !range.EndsBefore(member); }));
}

void SortedSet::WalkWhile(IndexRange ranks, Direction direction, FunctionRef<bool(Element, double)> visit) const {
  if (index_ != nullptr) {
    return index_->order.Walk(ranks, direction, [&](const ScoredNode& node) { return visit(node.key(), node.score); });
  }
  if (ranks.count == 0) return;
  const bool forward = direction == Direction::kForward;
  Listpack::Iterator pair = pairs_.Seek(kPair * (forward ? ranks.first : ranks.end() - 1));
  while (visit(*pair, ScoreAfter(pair)) && --ranks.count > 0) {
    pair = forward ? pair.next().next() : pair.previous().previous();
  }
}

void SortedSet::Walk(IndexRange ranks, Direction direction, Visitor visit) const {
  WalkWhile(ranks, direction, [&](Element member, double score) {
    visit(member, score);
    return true;
  });
}

uint64_t SortedSet::Scan(uint64_t cursor, Visitor visit) const {
  if (index_ != nullptr) {
    return index_->members.Scan(cursor, [&](const ScoredNode& node) { visit(node.key(), node.score); });
  }
  ForEach(visit);
  return 0;
}

AddResult SortedSet::Add(std::string_view member, double score, const AddOptions& options,
                         const EncodingLimits& limits) {
  if (index_ == nullptr) return AddToListpack(member, score, options, limits);
  return AddToIndex(Key(member), score, options, limits);
}

bool SortedSet::Put(std::string_view member, double score, const EncodingLimits& limits) {
  return Add(member, score, {}, limits).outcome == Outcome::kAdded;
}

AddResult SortedSet::AddToListpack(std::string_view member, double score, const AddOptions& options,
                                   const EncodingLimits& limits) {
  if (const Listpack::Iterator pair = pairs_.Find(member, kPair); pair != pairs_.end()) {
    const AddResult result = DecideUpdate(ScoreAfter(pair), score, options);
    if (result.outcome == Outcome::kUpdated) {
      pairs_.Erase(pair, kPair);
      InsertInOrder(pairs_, member, result.score);
    }
    return result;
  }
  if (!options.may_add) return {Outcome::kRefused, score};
  if (size() >= limits.zset_max_listpack_entries || member.size() > limits.zset_max_listpack_value ||
      !pairs_.CanGrowBy(member.size())) {
    Expand(size() + 1);
    return AddToIndex(Key(member), score, options, limits);
  }
  InsertInOrder(pairs_, member, score);
  return {Outcome::kAdded, score};
}

AddResult SortedSet::AddToIndex(Key member, double score, const AddOptions& options, const EncodingLimits& limits) {
  if (ScoredNode* const node = index_->members.Find(member)) {
    const AddResult result = DecideUpdate(node->score, score, options);
    if (result.outcome == Outcome::kUpdated) {
      index_->order.Erase(*node);
      node->score = result.score;
      index_->order.Insert(*node);
    }
    return result;
  }
  if (!options.may_add) return {Outcome::kRefused, score};
  index_->Insert(member, score, limits.dict_max_load_factor);
  return {Outcome::kAdded, score};
}

bool SortedSet::Remove(std::string_view member) {
  if (index_ != nullptr) {
    const OwnedNode<ScoredNode> node = index_->members.Extract(Key(member));
    if (node != nullptr) index_->order.Erase(*node);
    return node != nullptr;
  }
  const Listpack::Iterator pair = pairs_.Find(member, kPair);
  if (pair == pairs_.end()) return false;
  pairs_.Erase(pair, kPair);
  return true;
}

void SortedSet::Erase(IndexRange ranks) {
  if (index_ == nullptr) {
    pairs_.Erase(pairs_.Seek(kPair * ranks.first), kPair * ranks.count);
    return;
  }
  for (size_t rank = ranks.end(); rank-- > ranks.first;)
    index_->members.Extract(Key(index_->order.EraseAt(rank).key()));
}

std::unique_ptr<SortedSet::Index> SortedSet::CopyToIndex(size_t capacity) const {
  auto index = std::make_unique<Index>();
  index->members.Reserve(capacity);
  ForEach([&](Element member, double score) { index->Insert(Key(member.text()), score); });
  return index;
}

void SortedSet::Reserve(size_t count, const EncodingLimits& limits) {
  if (count > limits.zset_max_listpack_entries) Expand(count);
}

void SortedSet::Expand(size_t capacity) {
  if (index_ != nullptr) return;
  index_ = CopyToIndex(capacity);
  pairs_ = Listpack();
}

void SortedSet::Compact(const EncodingLimits& limits) {
  if (index_ == nullptr || size() > limits.zset_max_listpack_entries) return;
  Listpack pairs;
  WalkWhile(ranks(), Direction::kForward, [&](Element member, double score) {
    const size_t length = member.string().size();
    if (length > limits.zset_max_listpack_value || !pairs.CanGrowBy(length)) return false;
    InsertPair(pairs, pairs.end(), member, score);
    return true;
  });
  if (pairs.size() != kPair * size()) return;
  pairs_ = std::move(pairs);
  index_.reset();
}

}  // namespace ketch
