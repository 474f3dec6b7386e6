#include "ketch/hashing/ring.h"

#include <algorithm>
#include <string>
#include <vector>

#include "support/seeded_test.h"

namespace ketch {
namespace {

class Ring : public SeededTest {
 protected:
  static std::vector<std::string> Place(const std::vector<std::string>& names) {
    std::vector<std::string> owners;
    for (const size_t node : PlaceRuns(std::vector<std::string_view>(names.begin(), names.end()))) {
      owners.push_back(names[node]);
    }
    return owners;
  }

  std::vector<std::string> Names(size_t count) {
    std::vector<std::string> names(count);
    for (std::string& name : names) name = random_.HexDigits(40);
    return names;
  }
};

TEST_F(Ring, PlacementDependsOnlyOnTheSetOfNodes) {
  std::vector<std::string> names = Names(7);
  const std::vector<std::string> first = Place(names);
  std::shuffle(names.begin(), names.end(), random_);
  EXPECT_EQ(Place(names), first);
}

// Nodes of different versions must agree, so this is pinned.
TEST_F(Ring, PlacementNeverChanges) {
  const std::vector<std::string> owners = Place({"a", "b", "c"});
  std::string start;
  for (size_t run = 0; run < 40; ++run) start += owners[run];
  EXPECT_EQ(start, "baabbbabbcccaaaccaaaaabbbbbbccaaaacaabcb");
}

TEST_F(Ring, EveryNodeGetsSomeAndNoneOverATenthMoreThanItsShare) {
  for (const size_t count : {1, 2, 3, 10, 50}) {
    const std::vector<std::string> names = Names(count);
    const std::vector<std::string> owners = Place(names);
    for (const std::string& name : names) {
      const auto load = std::count(owners.begin(), owners.end(), name);
      EXPECT_GT(load, 0);
      EXPECT_LT(load, 1.1 * kRunCount / count + 1) << count << " nodes";
    }
  }
}

TEST_F(Ring, NodeThatJoinsMovesLittleMoreThanItsShare) {
  constexpr int kTrials = 5;
  for (size_t count = 2; count <= 11; ++count) {
    size_t moved = 0;
    for (int trial = 0; trial < kTrials; ++trial) {
      std::vector<std::string> names = Names(count);
      const std::vector<std::string> after = Place(names);
      names.pop_back();
      const std::vector<std::string> before = Place(names);
      for (size_t run = 0; run < kRunCount; ++run) moved += before[run] != after[run];
    }
    EXPECT_LE(moved / kTrials, 1.35 * kRunCount / count) << count << " nodes";
  }
}

}  // namespace
}  // namespace ketch
