#include "ketch/types/bitmap.h"

#include <algorithm>
#include <limits>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "support/seeded_test.h"

namespace ketch {
namespace {

using BitmapTest = SeededTest;

bool BitAt(std::string_view bytes, uint64_t index) { return (bytes[index / 8] >> (7 - index % 8) & 1) != 0; }

std::string Combined(BitOperation operation, const std::vector<std::string_view>& sources) {
  std::string result(sources.front().size(), '?');
  CombineBits(operation, sources, result);
  return result;
}

TEST_F(BitmapTest, CountingAndSearchingAgreeWithAWalkOverTheBits) {
  for (int round = 0; round < 2000; ++round) {
    const std::string bytes = std::string(1 + random_.Below(30), OneIn(2) ? '\0' : '\xFF') + RandomBytes(12);
    const uint64_t last = random_.Below(8 * bytes.size());
    const BitRange range{random_.Below(last + 1), last};
    uint64_t count = 0;
    std::optional<uint64_t> first_of[2];
    for (uint64_t index = range.last + 1; index-- > range.first;) {
      count += BitAt(bytes, index);
      first_of[BitAt(bytes, index)] = index;
    }
    ASSERT_EQ(CountSetBits(bytes, range), count);
    ASSERT_EQ(FindBit(bytes, range, false), first_of[0]);
    ASSERT_EQ(FindBit(bytes, range, true), first_of[1]);
  }
}

TEST_F(BitmapTest, ShorterSourcesArePaddedWithZeros) {
  EXPECT_EQ(Combined(BitOperation::kAnd, {"3333333333", "555555555"}), std::string("111111111\0", 10));
  EXPECT_EQ(Combined(BitOperation::kOr, {"3333333333", "555555555"}), "7777777773");
  EXPECT_EQ(Combined(BitOperation::kXor, {"abcdefghij", "         "}), "ABCDEFGHIj");
  EXPECT_EQ(Combined(BitOperation::kNot, {"\x0F\xAA"}), "\xF0\x55");
}

TEST_F(BitmapTest, FieldReadsBackAndLeavesItsNeighboursAlone) {
  for (int round = 0; round < 1000; ++round) {
    const bool is_signed = OneIn(2);
    const BitField field{random_.Below(40), static_cast<unsigned>(1 + random_.Below(is_signed ? 64 : 63)), is_signed};
    std::string bytes = RandomBytes(16);
    bytes.resize(16, 'x');
    const std::string before = bytes;
    const int64_t value = *field.Fit(random_.Next(), Overflow::kWrap);
    field.Write(bytes, value);
    ASSERT_EQ(field.Read(bytes), value);
    for (uint64_t index = 0; index < 8 * bytes.size(); ++index) {
      const uint64_t weight = field.offset + field.width - 1 - index;
      ASSERT_EQ(BitAt(bytes, index), weight < field.width ? (value >> weight & 1) != 0 : BitAt(before, index));
    }
  }
}

TEST_F(BitmapTest, FieldPastTheEndReadsZeros) { EXPECT_EQ((BitField{.offset = 4, .width = 8}.Read("\xFF")), 0xF0); }

TEST_F(BitmapTest, OverflowWrapsSaturatesOrFails) {
  const BitField byte{.width = 8, .is_signed = true};
  EXPECT_EQ(byte.Fit(128, Overflow::kWrap), -128);
  EXPECT_EQ(byte.Fit(-129, Overflow::kSaturate), -128);
  EXPECT_EQ(byte.Fit(127, Overflow::kFail), 127);
  EXPECT_EQ(byte.Fit(128, Overflow::kFail), std::nullopt);
  EXPECT_EQ(BitField{.width = 2}.Fit(-1, Overflow::kSaturate), 0);
  const BitField word{.width = 64, .is_signed = true};
  EXPECT_EQ(word.Fit(__int128_t{1} << 63, Overflow::kSaturate), std::numeric_limits<int64_t>::max());
}

}  // namespace
}  // namespace ketch
