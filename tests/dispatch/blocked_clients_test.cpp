#include <deque>
#include <string>

#include "ketch/server/engine.h"
#include "support/command_test.h"

namespace ketch {
namespace {

class BlockedLines : public CommandTest, private CommandListener {
 protected:
  BlockedLines() {
    server_.engine().dispatcher().command_listeners().Attach(*this);
    Run("XGROUP", "CREATE", "s", "g", "$", "MKSTREAM");
  }
  ~BlockedLines() override { server_.engine().dispatcher().command_listeners().Detach(*this); }

  template <typename... Word>
  TestClient& Wait(const Word&... words) {
    EXPECT_THAT(waiters_.emplace_back(server_).Run(words...), IsSilence());
    return waiters_.back();
  }

  void AddConsumers(const std::string& group, int count) {
    for (int i = 0; i < count; ++i) Wait("XREADGROUP", "GROUP", group, i, "BLOCK", 0, "STREAMS", "s", ">");
  }

  std::deque<TestClient> waiters_;
  int retries_ = 0;

 private:
  void BeforeCommand(const Call& call) override { retries_ += call.origin == Origin::kWakeUp ? 1 : 0; }
};

TEST_F(BlockedLines, BookkeepingRetriesNobody) {
  Run("XADD", "s", "1-1", "f", "v");
  Run("XREADGROUP", "GROUP", "g", "me", "STREAMS", "s", ">");
  AddConsumers("g", 20);
  Wait("XREAD", "BLOCK", 0, "STREAMS", "s", "$");
  Run("XCLAIM", "s", "g", "other", 0, "1-1");
  Run("XACK", "s", "g", "1-1");
  Run("XGROUP", "CREATE", "s", "h", 0);
  EXPECT_EQ(retries_, 0);
}

TEST_F(BlockedLines, EntryIsOfferedToEachGroupUntilOneConsumerFindsNothing) {
  Run("XGROUP", "CREATE", "s", "h", "$");
  AddConsumers("g", 20);
  AddConsumers("h", 20);
  for (int i = 0; i < 20; ++i) Wait("XREAD", "BLOCK", 0, "STREAMS", "s", "9-9");
  Run("XADD", "s", "1-1", "f", "v");
  EXPECT_EQ(retries_, 5);
  EXPECT_EQ(waiters_[0].Read().elements.size(), 1U);
  EXPECT_EQ(waiters_[20].Read().elements.size(), 1U);
  EXPECT_EQ(InfoField("blocked_clients"), "58");
}

TEST_F(BlockedLines, MovingOrDestroyingTheGroupWakesItsConsumers) {
  Run("XADD", "s", "1-1", "f", "v");
  Run("XGROUP", "SETID", "s", "g", "$");
  AddConsumers("g", 3);
  Run("XGROUP", "SETID", "s", "g", 0);
  EXPECT_EQ(waiters_[0].Read().elements.size(), 1U);
  Run("XGROUP", "DESTROY", "s", "g");
  EXPECT_THAT(waiters_[1].Read(), IsError("NOGROUP"));
  EXPECT_THAT(waiters_[2].Read(), IsError("NOGROUP"));
  EXPECT_EQ(InfoField("total_blocking_keys"), "0");
}

TEST_F(BlockedLines, ReaderThatNamesAStreamTwiceWaitsForEitherId) {
  Wait("XREAD", "BLOCK", 0, "STREAMS", "s", "9-9");
  TestClient& twice = Wait("XREAD", "BLOCK", 0, "STREAMS", "s", "s", "s", "9-9", "0-0", "0-1");
  TestClient& last = Wait("XREAD", "BLOCK", 0, "STREAMS", "s", "0-1");
  Run("XADD", "s", "1-1", "f", "v");
  EXPECT_EQ(twice.Read().elements.size(), 2U);
  EXPECT_EQ(last.Read().elements.size(), 1U);
  EXPECT_EQ(InfoField("blocked_clients"), "1");
}

TEST_F(BlockedLines, WaitersForAnotherTypeAreNeitherRunNorInTheWay) {
  for (int i = 0; i < 20; ++i) Wait("BZPOPMIN", "k", 0);
  TestClient& popper = Wait("BLPOP", "k", 0);
  Run("RPUSH", "k", "a");
  EXPECT_THAT(popper.Read().texts(), testing::ElementsAre("k", "a"));
  EXPECT_EQ(retries_, 1);
}

}  // namespace
}  // namespace ketch
