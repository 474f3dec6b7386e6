#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>

#include "ketch/base/function_ref.h"
#include "ketch/config/encoding_limits.h"
#include "ketch/containers/index_range.h"
#include "ketch/containers/listpack.h"
#include "ketch/containers/ranked_tree.h"
#include "ketch/types/sorted_set_bounds.h"

namespace ketch {

// Members in order of score, and of their bytes where scores are equal. While they are few and short they alternate
// with their scores in a listpack. Beyond that a dict finds them by name, and a RankedTree by score and by rank.
//
// No score is NaN. Ranges of ranks must be within the set, and a visitor must not change it.
class SortedSet {
 public:
  using Visitor = FunctionRef<void(Element member, double score)>;

  struct AddOptions {
    bool may_add = true;
    bool may_update = true;
    bool only_if_greater = false;
    bool only_if_less = false;
    bool increment = false;
  };
  enum class Outcome { kAdded, kUpdated, kUnchanged, kRefused, kNotANumber };
  struct AddResult {
    Outcome outcome;
    double score;  // The one that the member now has, if it is there.
  };
  struct Standing {
    size_t rank;
    double score;
  };

  // Takes an encoding that the limits allow. Refuses a listpack that is not different members with scores, in order.
  static std::optional<SortedSet> FromListpack(ListpackView pairs, const EncodingLimits& limits);

  SortedSet Clone() const;

  size_t size() const { return index_ == nullptr ? pairs_.size() / 2 : index_->order.size(); }
  bool empty() const { return size() == 0; }
  std::string_view encoding_name() const { return index_ == nullptr ? "listpack" : "skiplist"; }
  size_t MemoryUsage(size_t samples) const;
  size_t AllocationCount() const { return index_ == nullptr ? 1 : size(); }

  std::optional<double> Score(std::string_view member) const;
  std::optional<Standing> Rank(std::string_view member) const;

  IndexRange ranks() const { return {0, size()}; }
  IndexRange RanksOf(const ScoreRange& range) const;
  IndexRange RanksOf(const LexRange& range) const;  // Means something only if all scores are equal.

  // Visits the members of `ranks` for as long as `visit` returns true.
  void WalkWhile(IndexRange ranks, Direction direction, FunctionRef<bool(Element member, double score)> visit) const;
  void Walk(IndexRange ranks, Direction direction, Visitor visit) const;
  void ForEach(Visitor visit) const { Walk(ranks(), Direction::kForward, visit); }

  // As Dict::Scan. A listpack is visited in one call.
  uint64_t Scan(uint64_t cursor, Visitor visit) const;

  AddResult Add(std::string_view member, double score, const AddOptions& options, const EncodingLimits& limits);

  // Gives a member a score, and says whether the member is new.
  bool Put(std::string_view member, double score, const EncodingLimits& limits);

  bool Remove(std::string_view member);
  void Erase(IndexRange ranks);

  // Leaves the listpack now if `count` members are more than it takes.
  void Reserve(size_t count, const EncodingLimits& limits);

  // For a set that is built at once: Expand, add the members in any order, and Compact to a listpack if they fit one.
  void Expand(size_t capacity = 0);
  void Compact(const EncodingLimits& limits);

  // Exactly one of these is not null.
  const Listpack* listpack() const { return index_ == nullptr ? &pairs_ : nullptr; }
  const DictCore* dict() const { return index_ == nullptr ? nullptr : &index_->members; }

 private:
  struct Index {
    void Insert(Key member, double score, double max_load_factor = 1);

    Dict<ScoredNode> members;
    RankedTree order;
  };

  std::unique_ptr<Index> CopyToIndex(size_t capacity) const;
  AddResult AddToListpack(std::string_view member, double score, const AddOptions& options,
                          const EncodingLimits& limits);
  AddResult AddToIndex(Key member, double score, const AddOptions& options, const EncodingLimits& limits);
  size_t CountScoresWhile(FunctionRef<bool(double)> before) const;
  size_t CountMembersWhile(FunctionRef<bool(std::string_view)> before) const;

  Listpack pairs_;
  std::unique_ptr<Index> index_;
};

}  // namespace ketch
