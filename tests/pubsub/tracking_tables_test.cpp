#include <memory>
#include <set>
#include <string>
#include <vector>

#include "ketch/server/engine.h"
#include "support/command_test.h"

namespace ketch {
namespace {

class TrackingTables : public CommandTest {
 protected:
  TrackingTables() { cache_.Run("HELLO", 3); }

  void TrackManyKeys() {
    cache_.Run("CLIENT", "TRACKING", "ON");
    for (int i = 0; i < 500; ++i) cache_.Run("GET", i);
    server_.Hold("ketch-free");
  }

  TestClient cache_{server_};
};

TEST_F(TrackingTables, LastTrackerLeavesTheTableToTheHelper) {
  TrackManyKeys();
  cache_.Run("CLIENT", "TRACKING", "OFF");
  EXPECT_EQ(InfoField("tracking_total_keys"), "0");
  EXPECT_EQ(server_.worker("ketch-free").pending(), 1U);
}

TEST_F(TrackingTables, FlushLeavesTheTableToTheHelper) {
  TrackManyKeys();
  Run("FLUSHALL");
  EXPECT_EQ(InfoField("tracking_total_items"), "0");
  EXPECT_EQ(server_.worker("ketch-free").pending(), 1U);
}

TEST_F(TrackingTables, KeyThatNeverChangesForgetsReadersThatHaveGone) {
  cache_.Run("CLIENT", "TRACKING", "ON");
  cache_.Run("GET", "k");
  for (int i = 0; i < 500; ++i) TestClient(server_).Send("CLIENT TRACKING ON\r\nGET k\r\n");
  EXPECT_LT(std::stoi(InfoField("tracking_total_items")), 100);
  Run("SET", "k", 1);
  EXPECT_EQ(cache_.Read().elements.size(), 2U);
}

TEST_F(TrackingTables, BroadcastFindsExactlyThePrefixesOfAKey) {
  const auto draw = [&](size_t longest) {
    std::string text(random_.Below(longest + 1), 'a');
    for (char& letter : text) letter = "abc"[random_.Below(3)];
    return text;
  };
  cache_.Run("SUBSCRIBE", "__redis__:invalidate");
  std::set<std::string> prefixes;
  while (prefixes.size() < 25) prefixes.insert(draw(4));
  std::vector<std::unique_ptr<TestClient>> trackers;
  for (const std::string& prefix : prefixes) {
    trackers.push_back(std::make_unique<TestClient>(server_));
    trackers.back()->Run("CLIENT", "TRACKING", "ON", "BCAST", "PREFIX", prefix, "REDIRECT", cache_.client().id);
  }
  for (int i = 0; i < 200; ++i) {
    const std::string key = draw(6);
    Run("SET", key, 1);
    for (size_t size = 0; size <= key.size(); ++size) {
      if (!prefixes.contains(key.substr(0, size))) continue;
      ASSERT_EQ(cache_.Read().elements.size(), 2U) << key;
    }
    ASSERT_THAT(cache_.Read(), IsSilence()) << key;
  }
}

}  // namespace
}  // namespace ketch
