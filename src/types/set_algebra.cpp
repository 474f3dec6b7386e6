#include "ketch/types/set_algebra.h"

#include <algorithm>
#include <cmath>
#include <span>

namespace ketch {
namespace {

// An expanded sorted set consults only the load factor.
constexpr EncodingLimits kAnyLimits;

double ZeroIfNan(double score) { return std::isnan(score) ? 0 : score; }

double Weigh(double score, const SetOperand& operand, Aggregate aggregate) {
  return aggregate == Aggregate::kCount ? operand.weight : score * operand.weight;
}

double Combine(double total, double score, Aggregate aggregate) {
  if (aggregate == Aggregate::kSum || aggregate == Aggregate::kCount) return ZeroIfNan(total + score);
  return aggregate == Aggregate::kMin ? std::min(total, score) : std::max(total, score);
}

// It also fixes the order in which scores are added, on which the last digits of a sum depend.
void PutSmallestFirst(SetOperands& operands) {
  std::stable_sort(operands.begin(), operands.end(), [](const auto& a, const auto& b) { return a.size() < b.size(); });
}

std::span<const SetOperand> AllButFirst(const SetOperands& operands) { return std::span(operands).subspan(1); }

void VisitIntersection(SetOperands operands, Aggregate aggregate, FunctionRef<bool(Element, double)> visit) {
  PutSmallestFirst(operands);
  operands.front().ForEachWhile([&](Element member, double score) {
    double total = ZeroIfNan(Weigh(score, operands.front(), aggregate));
    for (const SetOperand& other : AllButFirst(operands)) {
      const std::optional<double> other_score = other.Score(member);
      if (!other_score) return true;
      total = Combine(total, Weigh(*other_score, other, aggregate), aggregate);
    }
    return visit(member, total);
  });
}

// Looking each member of the first operand up in the others is slow when those are many and small. It is then faster to
// add all of the first, and to remove the members of the others.
void BuildDifference(const SetOperands& operands, SortedSet::Visitor add, SortedSet::Visitor remove) {
  size_t lookups = 0;
  size_t members = 0;
  for (const SetOperand& operand : operands) {
    if (operand.size() > 0) lookups += operands.front().size();
    members += operand.size();
  }
  const std::span<const SetOperand> others = AllButFirst(operands);
  if (lookups / 2 > members) {
    operands.front().ForEach(add);
    for (const SetOperand& other : others) other.ForEach(remove);
    return;
  }
  operands.front().ForEach([&](Element member, double score) {
    const auto holds_it = [&](const SetOperand& other) { return other.Score(member).has_value(); };
    if (std::none_of(others.begin(), others.end(), holds_it)) add(member, score);
  });
}

SortedSet ExpandedSet(size_t capacity = 0) {
  SortedSet set;
  set.Expand(capacity);
  return set;
}

}  // namespace

size_t SetOperand::size() const {
  if (set_ != nullptr) return set_->size();
  return sorted_ != nullptr ? sorted_->size() : 0;
}

std::optional<double> SetOperand::Score(Element member) const {
  if (set_ != nullptr && set_->Contains(member)) return 1;
  return sorted_ != nullptr ? sorted_->Score(member.text()) : std::nullopt;
}

void SetOperand::ForEachWhile(FunctionRef<bool(Element, double)> visit) const {
  if (set_ != nullptr) set_->ForEachWhile([&](Element member) { return visit(member, 1); });
  if (sorted_ != nullptr) sorted_->WalkWhile(sorted_->ranks(), Direction::kForward, visit);
}

void SetOperand::ForEach(SortedSet::Visitor visit) const {
  if (set_ != nullptr) set_->ForEach([&](Element member) { visit(member, 1); });
  if (sorted_ != nullptr) sorted_->ForEach(visit);
}

void ForEachInIntersection(SetOperands operands, Set::Visitor visit) {
  VisitIntersection(std::move(operands), Aggregate::kSum, [&](Element member, double) {
    visit(member);
    return true;
  });
}

size_t CountIntersection(SetOperands operands, size_t most) {
  size_t count = 0;
  VisitIntersection(std::move(operands), Aggregate::kSum, [&](Element, double) { return ++count < most; });
  return count;
}

Set IntersectSets(SetOperands operands, const EncodingLimits& limits) {
  Set result;
  ForEachInIntersection(std::move(operands), [&](Element member) { result.Add(member, limits); });
  return result;
}

Set UniteSets(const SetOperands& operands, const EncodingLimits& limits) {
  Set result;
  for (const SetOperand& operand : operands)
    operand.ForEach([&](Element member, double) { result.Add(member, limits); });
  return result;
}

Set SubtractSets(const SetOperands& operands, const EncodingLimits& limits) {
  Set result;
  BuildDifference(
      operands, [&](Element member, double) { result.Add(member, limits); },
      [&](Element member, double) { result.Remove(member); });
  return result;
}

SortedSet IntersectSortedSets(SetOperands operands, Aggregate aggregate) {
  SortedSet result = ExpandedSet();
  VisitIntersection(std::move(operands), aggregate, [&](Element member, double score) {
    result.Put(member.text(), score, kAnyLimits);
    return true;
  });
  return result;
}

SortedSet UniteSortedSets(SetOperands operands, Aggregate aggregate) {
  PutSmallestFirst(operands);
  SortedSet result = ExpandedSet(operands.back().size());
  for (const SetOperand& operand : operands) {
    operand.ForEach([&](Element member, double score) {
      const Element::Text text = member.text();
      score = ZeroIfNan(Weigh(score, operand, aggregate));
      const SortedSet::AddResult first = result.Add(text, score, {.may_update = false}, kAnyLimits);
      if (first.outcome != SortedSet::Outcome::kRefused) return;
      const double combined = Combine(first.score, score, aggregate);
      if (combined == 0) result.Remove(text);  // An update would not tell 0 from -0.
      result.Put(text, combined, kAnyLimits);
    });
  }
  return result;
}

SortedSet SubtractSortedSets(const SetOperands& operands) {
  SortedSet result = ExpandedSet();
  BuildDifference(
      operands, [&](Element member, double score) { result.Put(member.text(), score, kAnyLimits); },
      [&](Element member, double) { result.Remove(member.text()); });
  return result;
}

}  // namespace ketch
