#include "ketch/base/numbers.h"

#include <bit>
#include <cmath>
#include <limits>
#include <string>

#include <gtest/gtest.h>

#include "support/seeded_test.h"

namespace ketch {
namespace {

using namespace std::string_view_literals;

constexpr int64_t kMin = std::numeric_limits<int64_t>::min();
constexpr int64_t kMax = std::numeric_limits<int64_t>::max();
constexpr double kInfinity = std::numeric_limits<double>::infinity();

template <typename Number>
std::string Text(Number number) {
  return std::string(NumberText(number).view());
}

TEST(Integers, ExtremesPrintAndReadBack) {
  for (const int64_t value : {kMin, int64_t{-1}, int64_t{0}, kMax}) EXPECT_EQ(ParseInteger(Text(value)), value);
  EXPECT_EQ(Text(~uint64_t{0}), "18446744073709551615");
}

TEST(Integers, OnlyTheCanonicalSpellingParses) {
  for (const char* text :
       {"", "-", "+1", "01", "-0", "-01", " 1", "1 ", "1.0", "0x1", "9223372036854775808", "-9223372036854775809"}) {
    EXPECT_EQ(ParseInteger(text), std::nullopt) << text;
  }
}

TEST(Integers, UnsignedTakesLeadingZerosButNoSign) {
  EXPECT_EQ(ParseUnsigned("007"), 7);
  for (const char* text : {"", "-1", "+1", "18446744073709551616"})
    EXPECT_EQ(ParseUnsigned(text), std::nullopt) << text;
}

TEST(Integers, CheckedArithmeticRefusesToOverflow) {
  EXPECT_EQ(CheckedAdd(kMax, kMin), -1);
  EXPECT_EQ(CheckedAdd(kMax, 1), std::nullopt);
  EXPECT_EQ(CheckedMultiply(kMax, -1), -kMax);
  EXPECT_EQ(CheckedMultiply(kMin, -1), std::nullopt);
}

TEST(Doubles, SignsBarePointsHexadecimalAndInfinitiesParse) {
  EXPECT_EQ(ParseDouble("+1"), 1);
  EXPECT_EQ(ParseDouble(".5"), 0.5);
  EXPECT_EQ(ParseDouble("5."), 5);
  EXPECT_EQ(ParseDouble("0x1p3"), 8);
  EXPECT_EQ(ParseDouble("0e999999999999"), 0);
  EXPECT_EQ(ParseDouble("4e-324"), std::numeric_limits<double>::denorm_min());
  EXPECT_EQ(ParseDouble("+Infinity"), kInfinity);
  EXPECT_EQ(ParseDouble("-+inf"), -kInfinity);
}

TEST(Doubles, NanSpacesAndValuesOutOfRangeAreRefused) {
  for (const char* text : {"", " 1", "1 ", "+-1", "-+1", "++1", ".", "1e", "nan", "infinit", "1e5000", "1e-5000"}) {
    EXPECT_EQ(ParseDouble(text), std::nullopt) << text;
    EXPECT_EQ(ParseLongDouble(text), std::nullopt) << text;
  }
  EXPECT_EQ(ParseDouble("1\0"sv), std::nullopt);
  EXPECT_EQ(ParseDouble("2e-324"), std::nullopt);
}

TEST(Doubles, BoundsSaturateAndMayBeEmpty) {
  EXPECT_EQ(ParseDoubleBound("-1e400"), -kInfinity);
  EXPECT_EQ(ParseDoubleBound("1e-400"), 0);
  EXPECT_EQ(ParseDoubleBound(""), 0);
  EXPECT_EQ(ParseDoubleBound("+1\0x"sv), 1);
  EXPECT_EQ(ParseDoubleBound(" 0x10"), 16);
  for (const char* text : {"1 ", " ", "+", "nan", "1e"}) EXPECT_EQ(ParseDoubleBound(text), std::nullopt) << text;
}

TEST(Doubles, WholeNumbersPrintInFullUpToTwoToThe62) {
  EXPECT_EQ(Text(-0.0), "-0");
  EXPECT_EQ(Text(1e18), "1000000000000000000");
  EXPECT_EQ(Text(-0x1p62), "-4611686018427387904");
  EXPECT_EQ(Text(0x1p62 + 1024), "4611686018427389000");
  EXPECT_EQ(Text(1e19), "1e+19");
  EXPECT_EQ(Text(-kInfinity), "-inf");
}

TEST(Doubles, ExponentAppearsWhereRedisUsesOne) {
  EXPECT_EQ(Text(1e-6), "0.000001");
  EXPECT_EQ(Text(1e-7), "1e-7");
  EXPECT_EQ(Text(0.0012345678), "0.0012345678");
  EXPECT_EQ(Text(0.000123456), "1.23456e-4");
  EXPECT_EQ(Text(1234.123456789), "1234.123456789");
  EXPECT_EQ(Text(12345678.12345678), "1.234567812345678e+7");
  EXPECT_EQ(Text(5e-324), "5e-324");
}

TEST(Doubles, DigitsAreRedissEvenWhenFewerWouldDo) {
  EXPECT_EQ(Text(1e23), "99999999999999990000000");
  EXPECT_EQ(Text(2.80827964618071e-115), "2.8082796461807102e-115");
  EXPECT_EQ(Text(-3.516343413605676e+57), "-3.5163434136056763e+57");
}

using RandomDoubles = SeededTest;

TEST_F(RandomDoubles, ReadBackUnchanged) {
  for (int i = 0; i < 20'000; ++i) {
    const auto value = std::bit_cast<double>(random_.Next());
    if (std::isnan(value)) continue;
    ASSERT_EQ(ParseDouble(Text(value)), value);
  }
}

TEST(LongDoubles, PrintWithoutExponentOrTrailingZeros) {
  EXPECT_EQ(FormatLongDouble(10.5L), "10.5");
  EXPECT_EQ(FormatLongDouble(1e20L), "100000000000000000000");
  EXPECT_EQ(FormatLongDouble(-1e-30L), "0");
}

}  // namespace
}  // namespace ketch
