#include "ketch/containers/ranked_tree.h"

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "support/seeded_test.h"

namespace ketch {
namespace {

// Enough for three levels.
constexpr size_t kMany = 6000;

class RankedTreeTest : public SeededTest {
 protected:
  static bool Before(const ScoredNode* a, const ScoredNode* b) {
    return std::pair(a->score, a->key()) < std::pair(b->score, b->key());
  }

  ~RankedTreeTest() override {
    for (ScoredNode* member : model_) ScoredNode::Destroy(member);
  }

  void Insert(double score) {
    ScoredNode* const member = ScoredNode::Make(RandomBytes(2) + ":" + std::to_string(made_++)).release();
    member->score = score;
    tree_.Insert(*member);
    model_.insert(std::lower_bound(model_.begin(), model_.end(), member, Before), member);
  }

  // Frees the member, so that a branch that still points to it is caught by the sanitizer.
  void Erase(size_t rank) {
    const OwnedNode<ScoredNode> member(model_[rank]);
    model_.erase(model_.begin() + static_cast<ptrdiff_t>(rank));
    if (OneIn(2)) return tree_.Erase(*member);
    ASSERT_EQ(&tree_.EraseAt(rank), member.get());
  }

  void CheckSomewhere() {
    ASSERT_EQ(tree_.size(), model_.size());
    if (model_.empty()) return;
    const size_t rank = random_.Below(model_.size());
    ASSERT_EQ(tree_.RankOf(*model_[rank]), rank);

    const double bound = model_[rank]->score;
    const auto first = std::partition_point(model_.begin(), model_.end(), [&](auto* m) { return m->score < bound; });
    ASSERT_EQ(tree_.CountWhile([&](double score, const ScoredNode&) { return score < bound; }), first - model_.begin());

    const IndexRange ranks = {rank, std::min<size_t>(random_.Below(OneIn(50) ? 200 : 4), model_.size() - rank)};
    const bool forward = OneIn(2);
    size_t visited = 0;
    tree_.Walk(ranks, forward ? Direction::kForward : Direction::kBackward, [&](const ScoredNode& member) {
      return &member == model_[forward ? ranks.first + visited : ranks.end() - 1 - visited] && ++visited > 0;
    });
    ASSERT_EQ(visited, ranks.count);
  }

  void GrowAndShrink(FunctionRef<double()> next_score, FunctionRef<size_t()> next_victim) {
    const size_t empty_memory = tree_.MemoryUsage();
    for (const bool growing : {true, false}) {
      while (model_.size() != (growing ? kMany : 0) && !HasFailure()) {
        if (model_.empty() || OneIn(8) != growing) {
          Insert(next_score());
        } else {
          Erase(next_victim());
        }
        if (OneIn(4)) CheckSomewhere();
      }
    }
    EXPECT_EQ(tree_.MemoryUsage(), empty_memory);
  }

  size_t AnyRank() { return random_.Below(model_.size()); }

  RankedTree tree_;
  std::vector<ScoredNode*> model_;
  size_t made_ = 0;
};

TEST_F(RankedTreeTest, KeepsOrderAndRanksWithRandomScores) {
  GrowAndShrink([&] { return random_.Fraction() - 0.5; }, [&] { return AnyRank(); });
}

TEST_F(RankedTreeTest, OrdersTiesByKey) {
  GrowAndShrink([&] { return static_cast<double>(random_.Below(3)); }, [&] { return AnyRank(); });
}

TEST_F(RankedTreeTest, ServesAsAQueueInEitherDirection) {
  GrowAndShrink([&] { return static_cast<double>(made_ - made_ % 4); }, [] { return 0; });
  GrowAndShrink([&] { return -static_cast<double>(made_); }, [&] { return model_.size() - 1; });
}

TEST_F(RankedTreeTest, KeysOfAnyLengthReadBack) {
  for (const size_t length : {0u, 254u, 255u, 256u, 70'000u}) {
    const std::string key(length, 'k');
    EXPECT_EQ(ScoredNode::Make(key)->key(), key);
  }
}

}  // namespace
}  // namespace ketch
