#include "ketch/types/hyperloglog.h"

#include <string>

#include <gtest/gtest.h>

#include "support/seeded_test.h"

namespace ketch {
namespace {

using HyperLogLogTest = SeededTest;

std::string OfNumbers(int first, int last, const EncodingLimits& limits = {}) {
  const std::string empty = EmptyHyperLogLog();
  HyperLogLogEditor editor(empty, limits);
  for (int number = first; number <= last; ++number) EXPECT_TRUE(editor.Add(std::to_string(number)));
  return std::string(editor.bytes());
}

HyperLogLogUnion UnionOf(std::initializer_list<std::string_view> all) {
  HyperLogLogUnion result;
  for (const std::string_view bytes : all) EXPECT_TRUE(result.Include(bytes));
  return result;
}

TEST_F(HyperLogLogTest, EstimateIsWithinThreeStandardErrors) {
  for (const int count : {0, 1, 10, 300, 50'000}) {
    EXPECT_NEAR(static_cast<double>(UnionOf({OfNumbers(1, count)}).EstimateCardinality()), count, 0.025 * count);
  }
}

TEST_F(HyperLogLogTest, BothFormsHoldTheSameRegisters) {
  const std::string sparse = OfNumbers(1, 500);
  const std::string dense = OfNumbers(1, 500, {.hll_sparse_max_bytes = 100});
  EXPECT_FALSE(IsDenseHyperLogLog(sparse));
  EXPECT_TRUE(IsDenseHyperLogLog(dense));
  EXPECT_EQ(UnionOf({sparse}).registers(), UnionOf({dense}).registers());
}

TEST_F(HyperLogLogTest, MergingEqualsAddingEverything) {
  const std::string left = OfNumbers(1, 200);
  HyperLogLogEditor editor(left, {});
  ASSERT_TRUE(editor.Merge(UnionOf({OfNumbers(100, 300)})));
  EXPECT_EQ(UnionOf({editor.bytes()}).registers(), UnionOf({OfNumbers(1, 300)}).registers());
}

TEST_F(HyperLogLogTest, OnlyANewElementSpoilsTheCachedCount) {
  std::string bytes = OfNumbers(1, 3);
  CacheCardinality(bytes, 3);
  HyperLogLogEditor editor(bytes, {});
  ASSERT_TRUE(editor.Add("2"));
  EXPECT_EQ(CachedCardinality(editor.bytes()), 3);
  ASSERT_TRUE(editor.Add("4"));
  EXPECT_EQ(CachedCardinality(editor.bytes()), std::nullopt);
}

TEST_F(HyperLogLogTest, RunsMustCoverExactlyAllRegisters) {
  const std::string bytes = OfNumbers(1, 5);
  for (size_t size = 16; size < bytes.size(); ++size) EXPECT_FALSE(HyperLogLogUnion().Include(bytes.substr(0, size)));
  EXPECT_FALSE(HyperLogLogUnion().Include(bytes + '\x80'));
}

TEST_F(HyperLogLogTest, DenseHeaderNeedsTheDenseLength) {
  const std::string dense = OfNumbers(1, 1, {.hll_sparse_max_bytes = 0});
  EXPECT_TRUE(HasHyperLogLogHeader(dense));
  EXPECT_FALSE(HasHyperLogLogHeader(dense.substr(0, dense.size() - 1)));
  EXPECT_FALSE(HasHyperLogLogHeader("HYLL"));
}

TEST_F(HyperLogLogTest, AddingToDamagedBytesNeitherMendsNorWorsensThem) {
  const std::string sound = OfNumbers(1, 30);
  for (int round = 0; round < 300; ++round) {
    std::string bytes = sound;
    bytes.replace(16 + random_.Below(bytes.size() - 16), random_.Below(3), RandomBytes(2));
    HyperLogLogEditor editor(bytes, {});
    const bool was_sound = HyperLogLogUnion().Include(bytes);
    ASSERT_TRUE(editor.Add(RandomBytes(8)) || !was_sound);
    ASSERT_EQ(HyperLogLogUnion().Include(editor.bytes()), was_sound);
  }
}

TEST_F(HyperLogLogTest, ForgedFullRegistersGiveTheLargestCount) {
  std::string dense = OfNumbers(1, 1, {.hll_sparse_max_bytes = 0});
  std::fill(dense.begin() + 16, dense.end(), '\xFF');
  EXPECT_EQ(UnionOf({dense}).EstimateCardinality(), INT64_MAX);
}

}  // namespace
}  // namespace ketch
