#include "ketch/types/sorted_set.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "support/seeded_test.h"

namespace ketch {
namespace {

using Pairs = std::vector<std::pair<double, std::string>>;

Pairs PairsOf(const SortedSet& set, Direction direction = Direction::kForward) {
  Pairs pairs;
  set.Walk(set.ranks(), direction, [&](Element member, double score) { pairs.emplace_back(score, member.ToString()); });
  return pairs;
}

class SortedSetTest : public SeededTest {
 protected:
  double RandomScore() {
    if (OneIn(20)) return OneIn(2) ? HUGE_VAL : -1e300;
    return static_cast<double>(random_.Below(20)) / 2 - 3;
  }

  void Change(const EncodingLimits& limits) {
    const std::string member = (OneIn(2) ? "m" : "") + std::to_string(random_.Below(50));
    const bool held = std::erase_if(model_, [&](const auto& pair) { return pair.second == member; }) > 0;
    if (OneIn(4)) {
      ASSERT_EQ(set_.Remove(member), held);
      ASSERT_FALSE(set_.Score(member));
      return;
    }
    const std::pair pair(RandomScore(), member);
    const auto place = model_.insert(std::lower_bound(model_.begin(), model_.end(), pair), pair);
    ASSERT_EQ(set_.Put(member, pair.first, limits), !held);
    ASSERT_EQ(set_.Score(member), pair.first);
    ASSERT_EQ(set_.Rank(member)->rank, place - model_.begin());
  }

  void CheckAndMaybeEraseARange() {
    const ScoreRange range = {{RandomScore(), OneIn(2)}, {RandomScore(), OneIn(2)}};
    const auto within = [&](const auto& pair) {
      return (pair.first > range.min.score || (pair.first == range.min.score && !range.min.exclusive)) &&
             (pair.first < range.max.score || (pair.first == range.max.score && !range.max.exclusive));
    };
    const IndexRange ranks = set_.RanksOf(range);
    ASSERT_EQ(ranks.count, std::count_if(model_.begin(), model_.end(), within));
    if (!OneIn(10)) return;
    set_.Erase(ranks);
    std::erase_if(model_, within);
  }

  void RunAgainstModel(const EncodingLimits& limits) {
    for (int step = 0; step < 1000 && !HasFailure(); ++step) {
      Change(limits);
      if (!OneIn(5)) continue;
      CheckAndMaybeEraseARange();
      ASSERT_EQ(PairsOf(set_), model_);
    }
    EXPECT_EQ(PairsOf(set_.Clone(), Direction::kBackward), Pairs(model_.rbegin(), model_.rend()));
  }

  SortedSet set_;
  Pairs model_;
};

TEST_F(SortedSetTest, KeepsItsOrderInAListpack) {
  RunAgainstModel({});
  ASSERT_EQ(set_.encoding_name(), "listpack");
  EXPECT_EQ(PairsOf(*SortedSet::FromListpack(*set_.listpack(), {})), model_);
}

TEST_F(SortedSetTest, KeepsItsOrderInATree) {
  RunAgainstModel({.zset_max_listpack_entries = 10});
  EXPECT_EQ(set_.encoding_name(), "skiplist");
  set_.Compact({});
  EXPECT_EQ(set_.encoding_name(), "listpack");
  EXPECT_EQ(PairsOf(set_), model_);
}

TEST_F(SortedSetTest, RefusesAListpackThatIsNotOrderedPairs) {
  const auto adopts = [](std::initializer_list<Element> elements) {
    Listpack pairs;
    pairs.Append(elements);
    return SortedSet::FromListpack(pairs, {}).has_value();
  };
  EXPECT_TRUE(adopts({"10", "1", "9", "1", "a", "1.5"}));
  EXPECT_FALSE(adopts({"a", "1", "b"}));
  EXPECT_FALSE(adopts({"a", "nan"}));
  EXPECT_FALSE(adopts({"a", "one"}));
  EXPECT_FALSE(adopts({"a", "2", "b", "1"}));
  EXPECT_FALSE(adopts({"b", "1", "a", "1"}));
  EXPECT_FALSE(adopts({"a", "1", "a", "2"}));
}

}  // namespace
}  // namespace ketch
