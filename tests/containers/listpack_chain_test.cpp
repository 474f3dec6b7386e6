#include "ketch/containers/listpack_chain.h"

#include <algorithm>
#include <string>
#include <vector>

#include "support/seeded_test.h"

namespace ketch {
namespace {

class ListpackChainTest : public SeededTest {
 protected:
  std::string RandomText() {
    if (OneIn(30)) return std::string(random_.Below(300), 'x');
    return (OneIn(2) ? "" : "text") + std::to_string(random_.Below(20));
  }
  Direction RandomDirection() { return OneIn(2) ? Direction::kForward : Direction::kBackward; }
  IndexRange RandomRange(size_t most) {
    const size_t first = random_.Below(model_.size() + 1);
    return {first, random_.Below(std::min(most, model_.size() - first) + 1)};
  }
  auto ModelAt(size_t index) { return model_.begin() + static_cast<ptrdiff_t>(index); }

  void EraseEqual() {
    const std::string text = RandomText();
    const Direction direction = RandomDirection();
    const size_t most = 1 + random_.Below(4);
    size_t erased = 0;
    if (direction == Direction::kBackward) std::reverse(model_.begin(), model_.end());
    std::erase_if(model_, [&](const std::string& held) { return held == text && erased < most && ++erased > 0; });
    if (direction == Direction::kBackward) std::reverse(model_.begin(), model_.end());
    ASSERT_EQ(chain_.EraseEqual(text, direction, most), erased);
  }

  void Change(NodeLimit limit) {
    const std::string text = RandomText();
    const IndexRange range = RandomRange(OneIn(20) ? 40 : 2);
    if (OneIn(20)) return EraseEqual();
    if (OneIn(6)) {
      chain_.Erase(range);
      model_.erase(ModelAt(range.first), ModelAt(range.end()));
    } else if (OneIn(5) && range.count > 0) {
      chain_.Replace(range.first, text, limit);
      model_[range.first] = text;
    } else {
      const size_t index = OneIn(2) ? range.first : random_.Below(2) * model_.size();
      chain_.Insert(index, text, limit);
      model_.insert(ModelAt(index), text);
    }
  }

  void ExpectSameIn(const ListpackChain& chain, IndexRange range) {
    const Direction direction = RandomDirection();
    std::vector<std::string> walked;
    chain.Walk(range, direction, [&](Element element) {
      walked.push_back(element.ToString());
      return true;
    });
    if (direction == Direction::kBackward) std::reverse(walked.begin(), walked.end());
    ASSERT_EQ(walked, std::vector(ModelAt(range.first), ModelAt(range.end())));
  }

  void RunAgainstModel(NodeLimit limit) {
    for (int step = 0; step < 1500 && !HasFailure(); ++step) {
      Change(limit);
      ASSERT_EQ(chain_.size(), model_.size());
      ExpectSameIn(chain_, RandomRange(20));
    }
    ExpectSameIn(chain_.Clone(), {0, model_.size()});
    for (size_t index = 0; index < chain_.node_count() && !chain_.flat(); ++index) {
      const Listpack& node = chain_.node(index);
      EXPECT_FALSE(node.empty());
      EXPECT_TRUE(node.size() == 1 || limit.Allows(node.bytes().size(), node.size()));
    }
  }

  ListpackChain chain_;
  std::vector<std::string> model_;
};

TEST_F(ListpackChainTest, BehavesAsAVectorWhileFlat) {
  RunAgainstModel({.bytes = 100, .count = 3});
  EXPECT_EQ(chain_.node_count(), 1);
}

TEST_F(ListpackChainTest, BehavesAsAVectorUnderALimitOfBytes) {
  chain_.Unflatten();
  RunAgainstModel({.bytes = 120, .count = SIZE_MAX});
}

TEST_F(ListpackChainTest, BehavesAsAVectorUnderALimitOfElements) {
  chain_.Unflatten();
  RunAgainstModel({.bytes = 8192, .count = 4});
}

TEST_F(ListpackChainTest, BehavesAsAVectorWithOneElementToANode) {
  chain_.Unflatten();
  RunAgainstModel({.bytes = 8192, .count = 1});
}

TEST_F(ListpackChainTest, InsertionsInTheMiddleLeaveNodesHalfFull) {
  chain_.Unflatten();
  for (size_t size = 0; size < 1000; ++size) chain_.Insert(size / 3, "x", {.bytes = 8192, .count = 10});
  EXPECT_LE(chain_.node_count(), 200);
}

}  // namespace
}  // namespace ketch
