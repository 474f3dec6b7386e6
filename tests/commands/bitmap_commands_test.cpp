#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using BitmapCommands = CommandTest;

TEST_F(BitmapCommands, SetbitGrowsTheStringAndGivesTheOldBit) {
  EXPECT_THAT(Run("SETBIT", "bits", 9, 1), IsInteger(0));
  EXPECT_THAT(Run("SETBIT", "bits", 9, 1), IsInteger(1));
  EXPECT_THAT(Run("GET", "bits"), IsBulk(std::string("\0\x40", 2)));
  EXPECT_THAT(Run("GETBIT", "bits", 1000), IsInteger(0));
  EXPECT_THAT(TakeEvents(), ElementsAre("setbit bits"));
}

TEST_F(BitmapCommands, BadArgumentsCreateNothing) {
  EXPECT_THAT(Run("SETBIT", "bits", "4294967296", 1), IsError("ERR bit offset"));
  EXPECT_THAT(Run("SETBIT", "bits", 0, 2), IsError("ERR bit is not"));
  EXPECT_THAT(Run("BITFIELD", "bits", "SET", "u8", "#9223372036854775807", 1), IsError("ERR bit offset"));
  EXPECT_THAT(Run("BITFIELD", "bits", "SET", "u8", 0, 1, "GET", "u64", 0), IsError("ERR Invalid bitfield type"));
  EXPECT_THAT(Run("BITFIELD_RO", "bits", "SET", "u8", 0, 1), IsError("ERR BITFIELD_RO only"));
  EXPECT_THAT(Run("BITFIELD", "bits", "GET", "u8", 0), IsTexts({"0"}));
  EXPECT_THAT(Run("EXISTS", "bits"), IsInteger(0));
  EXPECT_THAT(TakeFeed(), IsEmpty());
}

TEST_F(BitmapCommands, RangesAreClampedInBytesAndInBits) {
  Run("SET", "bits", "\xFF\x0F");
  EXPECT_THAT(Run("BITCOUNT", "bits", -100, 100), IsInteger(12));
  EXPECT_THAT(Run("BITCOUNT", "bits", 6, -3, "BIT"), IsInteger(4));
  EXPECT_THAT(Run("BITCOUNT", "bits", -50, -100), IsInteger(0));
  EXPECT_THAT(Run("BITPOS", "bits", 1, 8, -1, "BIT"), IsInteger(12));
}

TEST_F(BitmapCommands, ZerosFollowAStringOnlyIfNoEndIsGiven) {
  Run("SET", "ones", "\xFF");
  EXPECT_THAT(Run("BITPOS", "ones", 0), IsInteger(8));
  EXPECT_THAT(Run("BITPOS", "ones", 0, 0, -1), IsInteger(-1));
  EXPECT_THAT(Run("BITPOS", "missing", 0), IsInteger(0));
}

TEST_F(BitmapCommands, BitopMayOverwriteASourceAndDeletesOnAnEmptyResult) {
  Run("MSET", "a", "abc", "b", "  ");
  EXPECT_THAT(Run("BITOP", "XOR", "a", "a", "b"), IsInteger(3));
  EXPECT_THAT(Run("GET", "a"), IsBulk("ABc"));
  EXPECT_THAT(Run("BITOP", "NOT", "a", "missing"), IsInteger(0));
  EXPECT_THAT(Run("EXISTS", "a"), IsInteger(0));
}

TEST_F(BitmapCommands, OverflowAppliesToTheOperationsAfterIt) {
  EXPECT_THAT(Run("BITFIELD", "bits", "INCRBY", "u8", "#1", 300, "OVERFLOW", "SAT", "INCRBY", "u8", "#1", 300,
                  "OVERFLOW", "FAIL", "INCRBY", "u8", "#1", 1, "GET", "i8", 8),
              IsTexts({"44", "255", "(nil)", "-1"}));
}

TEST_F(BitmapCommands, FailedWriteStillGrowsTheStringAndIsReplayed) {
  EXPECT_THAT(Run("BITFIELD", "bits", "OVERFLOW", "FAIL", "SET", "u8", 8, 300), IsTexts({"(nil)"}));
  EXPECT_THAT(Run("STRLEN", "bits"), IsInteger(2));
}

TEST_F(BitmapCommands, FieldThatEndsBeyondTheLargestStringIsRefused) {
  ASSERT_THAT(Run("CONFIG", "SET", "proto-max-bulk-len", UINT32_MAX), IsOk());
  EXPECT_THAT(Run("BITFIELD", "bits", "SET", "u8", 0, 1, "SET", "i64", (uint64_t{UINT32_MAX} - 1) * 8, 1),
              IsError("ERR bit offset"));
  EXPECT_THAT(Run("EXISTS", "bits"), IsInteger(0));
}

TEST_F(BitmapCommands, OperatorsThatCountSourcesPadShortOnesWithZeros) {
  const std::string lead(5000, '\0');  // Past the first block.
  Run("MSET", "a", lead + "\x0F", "b", lead + "\x33\x01", "c", lead + "\x55");
  const auto result_of = [&](const char* operation) {
    Run("BITOP", operation, "result", "a", "b", "c");
    return Run("GETRANGE", "result", lead.size(), -1);
  };
  EXPECT_THAT(result_of("DIFF"), IsBulk({"\x08\x00", 2}));
  EXPECT_THAT(result_of("DIFF1"), IsBulk("\x70\x01"));
  EXPECT_THAT(result_of("ANDOR"), IsBulk({"\x07\x00", 2}));
  EXPECT_THAT(result_of("ONE"), IsBulk("\x68\x01"));
  EXPECT_THAT(Run("BITOP", "DIFF", "result", "a"), IsError("ERR BITOP DIFF must be called with at least two"));
}

}  // namespace
}  // namespace ketch
