#include "ketch/containers/intset.h"

#include <set>
#include <vector>

#include "support/seeded_test.h"

namespace ketch {
namespace {

using namespace std::string_view_literals;
using IntsetTest = SeededTest;

TEST_F(IntsetTest, HasTheLayoutOfRdbFiles) {
  Intset set;
  set.Add(5);
  set.Add(-1);
  EXPECT_EQ(set.bytes(), "\2\0\0\0\2\0\0\0\xFF\xFF\5\0"sv);
  set.Add(32768);
  EXPECT_EQ(set.bytes(), "\4\0\0\0\3\0\0\0\xFF\xFF\xFF\xFF\5\0\0\0\0\x80\0\0"sv);
}

TEST_F(IntsetTest, BehavesAsAnOrderedSetWhileItWidens) {
  Intset set;
  std::set<int64_t> model;
  for (uint64_t bits = 2; bits <= 64; ++bits) {
    for (int step = 0; step < 30; ++step) {
      const int64_t value = static_cast<int64_t>(random_.Next()) >> (63 - random_.Below(bits));
      ASSERT_EQ(set.Contains(value), model.contains(value));
      if (OneIn(3)) {
        ASSERT_EQ(set.Remove(value), model.erase(value) == 1);
      } else {
        ASSERT_EQ(set.Add(value), model.insert(value).second);
      }
    }
    const std::optional<Intset> copy = Intset::FromBytes(set.bytes());
    ASSERT_TRUE(copy);
    std::vector<int64_t> values;
    for (size_t index = 0; index < copy->size(); ++index) values.push_back((*copy)[index]);
    ASSERT_EQ(values, std::vector(model.begin(), model.end()));
  }
}

TEST_F(IntsetTest, RefusesDamagedBytes) {
  EXPECT_FALSE(Intset::FromBytes("\2\0\0\0\0\0\0"sv)) << "cut header";
  EXPECT_FALSE(Intset::FromBytes("\3\0\0\0\1\0\0\0abc"sv)) << "unknown width";
  EXPECT_FALSE(Intset::FromBytes("\2\0\0\0\2\0\0\0\1\0"sv)) << "too short";
  EXPECT_FALSE(Intset::FromBytes("\2\0\0\0\1\0\0\0\1\0\2\0"sv)) << "too long";
  EXPECT_FALSE(Intset::FromBytes("\2\0\0\0\2\0\0\0\2\0\1\0"sv)) << "descending";
  EXPECT_FALSE(Intset::FromBytes("\2\0\0\0\2\0\0\0\1\0\1\0"sv)) << "repeated";
}

}  // namespace
}  // namespace ketch
