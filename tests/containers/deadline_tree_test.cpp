#include "ketch/containers/deadline_tree.h"

#include <algorithm>
#include <vector>

#include "support/seeded_test.h"

namespace ketch {
namespace {

using DeadlineTreeTest = SeededTest;

TEST_F(DeadlineTreeTest, TakesNoMemoryUntilAGroupHasATime) {
  DeadlineTree tree(1000);
  tree.Lower(3, kNever);
  tree.Raise(4, kNever);
  EXPECT_EQ(tree.earliest(), kNever);
  EXPECT_EQ(tree.MemoryUsage(), 0);
}

TEST_F(DeadlineTreeTest, AlwaysKnowsTheEarliestGroup) {
  for (const size_t groups : {1u, 2u, 8u, 9u, 64u, 65u, 128u}) {
    DeadlineTree tree(groups);
    std::vector<Time> model(groups, kNever);
    for (int step = 0; step < 1000; ++step) {
      const size_t group = OneIn(3) && tree.earliest() != kNever ? tree.EarliestGroup() : random_.Below(groups);
      const Time time = OneIn(5) ? kNever : FromUnixMilliseconds(static_cast<int64_t>(random_.Below(500)) - 100);
      if (OneIn(2)) {
        tree.Lower(group, time);
        model[group] = std::min(model[group], time);
      } else {
        model[group] = std::max(model[group], time);
        tree.Raise(group, model[group]);
      }
      const Time earliest = *std::min_element(model.begin(), model.end());
      ASSERT_EQ(tree.earliest(), earliest);
      ASSERT_TRUE(earliest == kNever || model[tree.EarliestGroup()] == earliest);
    }
  }
}

}  // namespace
}  // namespace ketch
