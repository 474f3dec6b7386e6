#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using ExpiryCommands = CommandTest;

TEST_F(ExpiryCommands, KeyLivesThroughItsDeadlineAndNoLonger) {
  Run("SET", "lease", "v", "PX", 100);
  Advance(Milliseconds(100));
  EXPECT_THAT(Run("PTTL", "lease"), IsInteger(0));
  Advance(Milliseconds(1));
  EXPECT_THAT(Run("DBSIZE"), IsInteger(0));
  EXPECT_THAT(TakeEvents(), ElementsAre("set lease", "expire lease", "expired lease"));
  EXPECT_EQ(TakeFeed().back(), "DEL lease");
}

TEST_F(ExpiryCommands, CommandSeesNoKeyThatIsDueButNotYetRemoved) {
  for (const char* key : {"a", "b", "c", "d"}) Run("SET", key, "1", "PX", 5);
  clock_.Advance(Milliseconds(6));
  client_.Send("KEYS *\nSCAN 0\nEXISTS a\nINCR b\nSET c 2 NX\nRENAME d e\nRANDOMKEY\nTTL b\n");
  server_.Settle();
  EXPECT_THAT(client_.Read(), IsTexts({}));
  EXPECT_THAT(client_.Read(), IsArray({IsBulk("0"), IsTexts({})}));
  EXPECT_THAT(client_.Read(), IsInteger(0));
  EXPECT_THAT(client_.Read(), IsInteger(1));
  EXPECT_THAT(client_.Read(), IsOk());
  EXPECT_THAT(client_.Read(), IsError("ERR no such key"));
  EXPECT_THAT(client_.Read(), testing::AnyOf(IsBulk("b"), IsBulk("c")));
  EXPECT_THAT(client_.Read(), IsInteger(-1));
}

TEST_F(ExpiryCommands, EveryFormFeedsAnAbsoluteDeadline) {
  Run("SET", "k", "v");
  TakeFeed();
  const int64_t deadline = NowInMilliseconds() + 10'000;
  Run("EXPIRE", "k", 10);
  Run("PEXPIRE", "k", 10'000);
  Run("EXPIREAT", "k", deadline / 1000);
  EXPECT_EQ(TakeFeed(), std::vector(3, "PEXPIREAT k " + std::to_string(deadline)));
  EXPECT_THAT(Run("PEXPIRETIME", "k"), IsInteger(deadline));
}

TEST_F(ExpiryCommands, DeadlineInThePastDeletes) {
  Run("SET", "k", "v");
  EXPECT_THAT(Run("EXPIRE", "k", 0), IsInteger(1));
  EXPECT_THAT(TakeFeed(), ElementsAre("SET k v", "DEL k"));
  EXPECT_EQ(InfoField("expired_keys"), "0");
}

TEST_F(ExpiryCommands, ShortenedDeadlineIsKeptPromptly) {
  Run("SET", "k", "v", "EX", 100);
  Run("PEXPIRE", "k", 10);
  Advance(Milliseconds(11));
  EXPECT_EQ(InfoField("expired_keys"), "1");
}

TEST_F(ExpiryCommands, ExtendedOrRemovedDeadlineSparesTheKey) {
  Run("SET", "extended", "v", "PX", 10);
  Run("SET", "persisted", "v", "PX", 10);
  Run("PEXPIRE", "extended", 50);
  EXPECT_THAT(Run("PERSIST", "persisted"), IsInteger(1));
  Advance(Milliseconds(20));
  EXPECT_THAT(Run("DBSIZE"), IsInteger(2));
  Advance(Milliseconds(40));
  EXPECT_THAT(Run("KEYS", "*"), IsTexts({"persisted"}));
}

TEST_F(ExpiryCommands, NoDeadlineCountsAsTheLatest) {
  Run("SET", "k", "v");
  EXPECT_THAT(Run("EXPIRE", "k", 10, "XX"), IsInteger(0));
  EXPECT_THAT(Run("EXPIRE", "k", 10, "GT"), IsInteger(0));
  EXPECT_THAT(Run("EXPIRE", "k", 10, "LT"), IsInteger(1));
  EXPECT_THAT(Run("EXPIRE", "k", 20, "NX"), IsInteger(0));
  EXPECT_THAT(Run("EXPIRE", "k", 10, "GT"), IsInteger(0));
  EXPECT_THAT(Run("EXPIRE", "k", 20, "XX", "GT"), IsInteger(1));
}

TEST_F(ExpiryCommands, SecondsRoundToTheNearest) {
  Run("SET", "k", "v", "PX", 1500);
  EXPECT_THAT(Run("TTL", "k"), IsInteger(2));
  Advance(Milliseconds(1));
  EXPECT_THAT(Run("TTL", "k"), IsInteger(1));
  EXPECT_THAT(Run("TTL", "missing"), IsInteger(-2));
}

TEST_F(ExpiryCommands, BadTimeOrOptionChangesNothing) {
  Run("SET", "k", "v");
  TakeFeed();
  EXPECT_THAT(Run("EXPIRE", "k", INT64_MAX), IsError("ERR invalid expire time in 'expire' command"));
  EXPECT_THAT(Run("PEXPIRE", "k", INT64_MAX), IsError("ERR invalid expire time in 'pexpire' command"));
  EXPECT_THAT(Run("EXPIRE", "k", 1, "NX", "GT"), IsError("ERR NX and XX, GT or LT options"));
  EXPECT_THAT(Run("EXPIRE", "k", 1, "soon"), IsError("ERR Unsupported option soon"));
  EXPECT_THAT(TakeFeed(), IsEmpty());
}

TEST_F(ExpiryCommands, LatestPossibleDeadlineIsStillADeadline) {
  Run("SET", "k", "v");
  Run("PEXPIREAT", "k", INT64_MAX);
  EXPECT_THAT(Run("PEXPIRETIME", "k"), IsInteger(INT64_MAX));
  EXPECT_THAT(InfoField("db0"), testing::StartsWith("keys=1,expires=1,"));
}

}  // namespace
}  // namespace ketch
