#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using namespace std::string_literals;
using HyperLogLogCommands = CommandTest;

TEST_F(HyperLogLogCommands, BytesAreThoseOfRedis) {
  EXPECT_THAT(Run("PFADD", "seen", "a", "b", "c"), IsInteger(1));
  EXPECT_THAT(Run("GET", "seen"),
              IsBulk("HYLL\1\0\0\0\0\0\0\0\0\0\0\x80\x60\xF3\x80\x50\xB1\x84\x4B\xFB\x80\x42\x5A"s));
}

TEST_F(HyperLogLogCommands, OnlyChangesReachTheFeed) {
  EXPECT_THAT(Run("PFADD", "seen"), IsInteger(1));
  EXPECT_THAT(Run("PFADD", "seen", "a"), IsInteger(1));
  EXPECT_THAT(Run("PFADD", "seen", "a"), IsInteger(0));
  EXPECT_THAT(Run("PFCOUNT", "seen"), IsInteger(1));
  EXPECT_THAT(Run("PFCOUNT", "seen"), IsInteger(1));
  EXPECT_THAT(TakeFeed(), ElementsAre("PFADD seen", "PFADD seen a", "PFCOUNT seen"));
}

TEST_F(HyperLogLogCommands, MergeKeepsWhatTheDestinationHadAndItsDeadline) {
  Run("PFADD", "monday", "a", "b");
  Run("PFADD", "week", "b", "c");
  Run("EXPIRE", "week", 100);
  EXPECT_THAT(Run("PFCOUNT", "monday", "week", "missing"), IsInteger(3));
  EXPECT_THAT(Run("PFMERGE", "week", "monday", "missing"), IsOk());
  EXPECT_THAT(Run("PFCOUNT", "week"), IsInteger(3));
  EXPECT_THAT(Run("TTL", "week"), IsInteger(100));
}

TEST_F(HyperLogLogCommands, LookalikeGetsAnErrorAndStaysAsItIs) {
  Run("SET", "plain", "HYLL");
  EXPECT_THAT(Run("PFADD", "plain", "a"), IsError("WRONGTYPE Key is not a valid HyperLogLog"));

  // The runs reach the register of "c", and end before that of "b".
  const std::string cut = "HYLL\1\0\0\0\0\0\0\0\0\0\0\x80\x70\x00"s;
  Run("SET", "cut", cut);
  EXPECT_THAT(Run("PFADD", "cut", "a", "c", "b"), IsError("INVALIDOBJ"));
  EXPECT_THAT(Run("PFCOUNT", "cut"), IsError("INVALIDOBJ"));
  EXPECT_THAT(Run("PFMERGE", "new", "cut"), IsError("INVALIDOBJ"));
  EXPECT_THAT(Run("MGET", "cut", "new"), IsArray({IsBulk(cut), IsNil()}));
}

TEST_F(HyperLogLogCommands, DebugShowsTheRunsAndMakesDenseWithoutChangingTheCount) {
  Run("PFADD", "h", "a", "b", "c");
  EXPECT_THAT(Run("PFDEBUG", "DECODE", "h"), IsBulk("Z:8436 v:1,1 Z:4274 v:2,1 Z:3068 v:1,1 Z:603"));
  EXPECT_THAT(Run("PFDEBUG", "GETREG", "h").elements.at(8436), IsInteger(1));
  EXPECT_THAT(Run("PFDEBUG", "ENCODING", "h"), IsStatus("dense"));
  EXPECT_THAT(Run("PFDEBUG", "TODENSE", "h"), IsInteger(0));
  EXPECT_THAT(Run("PFCOUNT", "h"), IsInteger(3));
}

TEST_F(HyperLogLogCommands, SelfTestPasses) { EXPECT_THAT(Run("PFSELFTEST"), IsOk()); }

}  // namespace
}  // namespace ketch
