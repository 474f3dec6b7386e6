#include "ketch/containers/sampling.h"

#include <algorithm>
#include <functional>

#include "support/seeded_test.h"

namespace ketch {
namespace {

using SamplingTest = SeededTest;

TEST_F(SamplingTest, IndexesAreDifferentAndEvenlySpread) {
  for (const size_t count : {4u, 20u, 40u}) {
    std::vector<int> hits(40);
    for (size_t round = 0; round < 4000 / count; ++round) {
      const std::vector<size_t> indexes = SampleIndexes(hits.size(), count, random_);
      ASSERT_EQ(indexes.size(), count);
      ASSERT_EQ(std::adjacent_find(indexes.begin(), indexes.end(), std::greater_equal()), indexes.end());
      for (const size_t index : indexes) ++hits.at(index);
    }
    for (const int hit : hits) EXPECT_NEAR(hit, 100, 55);
  }
}

TEST_F(SamplingTest, AHugeCountGivesEveryIndex) {
  EXPECT_EQ(SampleIndexes(3, SIZE_MAX, random_), (std::vector<size_t>{0, 1, 2}));
}

}  // namespace
}  // namespace ketch
