#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "ketch/types/set.h"
#include "ketch/types/sorted_set.h"

namespace ketch {

// The functions here take at least one operand, and may be given the same set more than once.

// A set or a sorted set to combine with others. The members of a plain set have the score 1.
class SetOperand {
 public:
  SetOperand() = default;  // Empty.
  explicit SetOperand(const Set* set) : set_(set) {}
  explicit SetOperand(const SortedSet* sorted) : sorted_(sorted) {}

  size_t size() const;
  std::optional<double> Score(Element member) const;
  void ForEachWhile(FunctionRef<bool(Element member, double score)> visit) const;
  void ForEach(SortedSet::Visitor visit) const;

  double weight = 1;  // What its scores are multiplied by.

 private:
  const Set* set_ = nullptr;
  const SortedSet* sorted_ = nullptr;
};

using SetOperands = std::vector<SetOperand>;

void ForEachInIntersection(SetOperands operands, Set::Visitor visit);

// Stops counting at `most`.
size_t CountIntersection(SetOperands operands, size_t most);

Set IntersectSets(SetOperands operands, const EncodingLimits& limits);
Set UniteSets(const SetOperands& operands, const EncodingLimits& limits);
Set SubtractSets(const SetOperands& operands, const EncodingLimits& limits);

// How the scores that a member has in several operands become one. kCount sums their weights alone.
enum class Aggregate { kSum, kMin, kMax, kCount };

// The results are expanded: see SortedSet::Compact. A score that would be NaN is 0.
SortedSet IntersectSortedSets(SetOperands operands, Aggregate aggregate);
SortedSet UniteSortedSets(SetOperands operands, Aggregate aggregate);
SortedSet SubtractSortedSets(const SetOperands& operands);

}  // namespace ketch
