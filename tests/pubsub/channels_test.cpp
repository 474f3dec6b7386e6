#include "support/command_test.h"

namespace ketch {
namespace {

class PubSub : public CommandTest {
 protected:
  TestClient listener_{server_};
};

TEST_F(PubSub, MessageReachesChannelAndPatternSubscribersInTheirProtocols) {
  TestClient modern(server_);
  modern.Run("HELLO", 3);
  EXPECT_THAT(modern.Run("SUBSCRIBE", "news"), IsRaw(">3\r\n$9\r\nsubscribe\r\n$4\r\nnews\r\n:1\r\n"));
  listener_.Run("SUBSCRIBE", "news");
  EXPECT_THAT(listener_.Run("PSUBSCRIBE", "n*"), IsTexts({"psubscribe", "n*", "2"}));

  EXPECT_THAT(Run("PUBLISH", "news", "hi"), IsInteger(3));
  EXPECT_THAT(modern.Read(), IsRaw(">3\r\n$7\r\nmessage\r\n$4\r\nnews\r\n$2\r\nhi\r\n"));
  EXPECT_THAT(listener_.Read(), IsRaw("*3\r\n$7\r\nmessage\r\n$4\r\nnews\r\n$2\r\nhi\r\n"));
  EXPECT_THAT(listener_.Read(), IsTexts({"pmessage", "n*", "news", "hi"}));
}

TEST_F(PubSub, ShardChannelsAreASpaceOfTheirOwn) {
  listener_.Run("PSUBSCRIBE", "*");
  EXPECT_THAT(listener_.Run("SSUBSCRIBE", "s"), IsTexts({"ssubscribe", "s", "1"}));
  EXPECT_THAT(Run("SPUBLISH", "s", "hi"), IsInteger(1));
  EXPECT_THAT(listener_.Read(), IsTexts({"smessage", "s", "hi"}));
  EXPECT_THAT(Run("PUBSUB", "CHANNELS"), IsTexts({}));
  EXPECT_THAT(Run("PUBSUB", "SHARDNUMSUB", "s", "t"), IsTexts({"s", "1", "t", "0"}));
  EXPECT_THAT(Run("PUBSUB", "NUMPAT"), IsInteger(1));
}

TEST_F(PubSub, Resp2SubscriberIsRestrictedUntilItLeavesEverything) {
  listener_.Run("SUBSCRIBE", "a");
  EXPECT_THAT(listener_.Run("GET", "k"), IsError("ERR Can't execute 'get'"));
  EXPECT_THAT(listener_.Run("PING"), IsTexts({"pong", ""}));
  EXPECT_THAT(listener_.Run("UNSUBSCRIBE"), IsTexts({"unsubscribe", "a", "0"}));
  EXPECT_THAT(listener_.Run("UNSUBSCRIBE"), IsTexts({"unsubscribe", "(nil)", "0"}));
  EXPECT_THAT(listener_.Run("GET", "k"), IsNil());
}

TEST_F(PubSub, ResetAndDisconnectionEndSubscriptions) {
  TestClient(server_).Run("SUBSCRIBE", "a");
  listener_.Run("PSUBSCRIBE", "*");
  listener_.Run("RESET");
  EXPECT_THAT(Run("PUBLISH", "a", "hi"), IsInteger(0));
  EXPECT_EQ(InfoField("pubsub_clients"), "0");
}

TEST_F(PubSub, OwnMessageNeverLandsInsideAReply) {
  Run("HELLO", 3);
  Run("SUBSCRIBE", "a");
  Run("MULTI");
  Run("PUBLISH", "a", "hi");
  EXPECT_THAT(Run("EXEC"), IsRaw("*1\r\n:1\r\n"));
  EXPECT_THAT(client_.Read(), IsTexts({"message", "a", "hi"}));
}

// Send does not end the turn, so the subscriber's output piles up as if it had stopped reading.
TEST_F(PubSub, SubscriberThatStopsReadingIsClosedAtTheHardLimit) {
  Run("CONFIG", "SET", "client-output-buffer-limit", "pubsub 1000 0 0");
  listener_.Run("SUBSCRIBE", "a");
  client_.Send(TestClient::Encode({"PUBLISH", "a", std::string(600, 'x')}));
  EXPECT_FALSE(listener_.closed());
  client_.Send(TestClient::Encode({"PUBLISH", "a", std::string(600, 'x')}));
  EXPECT_TRUE(listener_.closed());
  EXPECT_FALSE(client_.closed());
}

TEST_F(PubSub, SoftLimitClosesOnlyAfterItsTime) {
  Run("CONFIG", "SET", "client-output-buffer-limit", "pubsub 0 10 5");
  listener_.Run("SUBSCRIBE", "a");
  for (const bool closed : {false, false, true}) {
    client_.Send("PUBLISH a hi\n");
    EXPECT_EQ(listener_.closed(), closed);
    clock_.Advance(Seconds(3));
  }
}

TEST_F(PubSub, NotificationsFollowTheirClassesAndChannels) {
  listener_.Run("PSUBSCRIBE", "__key*");
  const auto expect = [&](const std::string& channel, const std::string& message) {
    EXPECT_THAT(listener_.Read(), IsTexts({"pmessage", "__key*", channel, message}));
  };
  Run("CONFIG", "SET", "notify-keyspace-events", "K$");
  Run("SET", "k", "v", "PX", 5);
  expect("__keyspace@0__:k", "set");

  Run("CONFIG", "SET", "notify-keyspace-events", "EAmn");
  Advance(Milliseconds(6));
  expect("__keyevent@0__:expired", "k");
  Run("GET", "k");
  expect("__keyevent@0__:keymiss", "k");
  Run("RPUSH", "l", "x");
  Run("LPOP", "l");
  for (const char* event : {"new", "rpush", "lpop", "del"}) expect(std::string("__keyevent@0__:") + event, "l");
  EXPECT_THAT(listener_.Read(), IsSilence());
}

TEST_F(PubSub, OverwritingAKeyIsAnnouncedOnlyOnRequest) {
  listener_.Run("PSUBSCRIBE", "__key*");
  Run("CONFIG", "SET", "notify-keyspace-events", "Koc");
  Run("RPUSH", "k", "x");
  Run("SET", "k", 1);
  Run("INCR", "k");
  Run("SET", "k", 1);
  for (const char* event : {"overwritten", "type_changed", "overwritten"}) {
    EXPECT_THAT(listener_.Read(), IsTexts({"pmessage", "__key*", "__keyspace@0__:k", event}));
  }
  EXPECT_THAT(listener_.Read(), IsSilence());
}

TEST_F(PubSub, ChannelsForFieldsNameThoseThatChangedOrExpired) {
  listener_.Run("PSUBSCRIBE", "__sub*");
  const auto expect = [&](const std::string& channel, const std::string& message) {
    EXPECT_THAT(listener_.Read(), IsTexts({"pmessage", "__sub*", channel, message}));
  };
  Run("HSETEX", "h", "PX", 5, "FIELDS", 2, "a", 1, "bb", 2);
  Run("HSET", "h", "c", 3, "d", 4);
  Run("CONFIG", "SET", "notify-keyspace-events", "hSTIV");
  Run("HDEL", "h", "missing", "c");
  expect("__subkeyspace@0__:h", "hdel|1:c");
  expect("__subkeyevent@0__:hdel", "1:h|1:c");
  expect("__subkeyspaceitem@0__:h\nc", "hdel");
  expect("__subkeyspaceevent@0__:hdel|h", "1:c");

  Run("CONFIG", "SET", "notify-keyspace-events", "hS");
  Advance(Milliseconds(6));
  expect("__subkeyspace@0__:h", "hexpired|1:a,2:bb");
  EXPECT_THAT(listener_.Read(), IsSilence());
}

TEST_F(PubSub, MonitorSeesCommandsButNoSecretsOrAdministration) {
  listener_.Run("MONITOR");
  Run("SET", "k", "a\nb");
  Run("CONFIG", "GET", "port");
  Run("HELLO", 2, "AUTH", "default", "secret");
  EXPECT_THAT(listener_.Read(), IsStatus(R"(1700000000.000000 [0 127.0.0.1:50000] "SET" "k" "a\nb")"));
  EXPECT_THAT(listener_.Read().text, testing::EndsWith(R"x("AUTH" "(redacted)" "(redacted)")x"));
  EXPECT_THAT(listener_.Run("GET", "k"), IsError("ERR Replica can't interact with the keyspace"));
}

class KeyTracking : public CommandTest {
 protected:
  KeyTracking() { cache_.Run("HELLO", 3); }

  static ReplyMatcher Invalidates(const std::vector<std::string>& keys) {
    return IsArray({IsBulk("invalidate"), IsTextsInAnyOrder(keys)});
  }

  TestClient cache_{server_};
};

TEST_F(KeyTracking, ReaderIsToldOnceOfAChangeOrExpiry) {
  cache_.Run("CLIENT", "TRACKING", "ON");
  cache_.Run("MGET", "a", "b");
  Run("SET", "a", 1);
  Run("SET", "a", 2, "PX", 5);
  EXPECT_THAT(cache_.Read(), Invalidates({"a"}));
  EXPECT_THAT(cache_.Run("GET", "a"), IsBulk("2"));
  Advance(Milliseconds(6));
  EXPECT_THAT(cache_.Read(), Invalidates({"a"}));
}

TEST_F(KeyTracking, FlushAndSwapInvalidateEverything) {
  cache_.Run("CLIENT", "TRACKING", "ON");
  Run("FLUSHALL");
  EXPECT_THAT(cache_.Read(), IsRaw(">2\r\n$10\r\ninvalidate\r\n_\r\n"));
  Run("SWAPDB", 0, 1);
  EXPECT_THAT(cache_.Read(), IsRaw(">2\r\n$10\r\ninvalidate\r\n_\r\n"));
  EXPECT_THAT(cache_.Read(), IsSilence());
}

TEST_F(KeyTracking, OwnChangeIsToldAfterItsReplyUnlessNoLoop) {
  cache_.Run("CLIENT", "TRACKING", "ON");
  cache_.Run("GET", "a");
  EXPECT_THAT(cache_.Run("SET", "a", 1), IsOk());
  EXPECT_THAT(cache_.Read(), Invalidates({"a"}));
  cache_.Run("CLIENT", "TRACKING", "ON", "NOLOOP");
  cache_.Run("GET", "a");
  cache_.Run("SET", "a", 2);
  EXPECT_THAT(cache_.Read(), IsSilence());
}

TEST_F(KeyTracking, CachingAppliesToOneCommandOrTransaction) {
  cache_.Run("CLIENT", "TRACKING", "ON", "OPTIN");
  cache_.Send("CLIENT CACHING YES\nMULTI\nGET a\nGET b\nEXEC\nGET c\n");
  EXPECT_EQ(InfoField("tracking_total_keys"), "2");

  TestClient other(server_);
  other.Send("CLIENT TRACKING ON OPTOUT\nCLIENT CACHING NO\nGET d\nGET e\n");
  EXPECT_EQ(InfoField("tracking_total_keys"), "3");
}

TEST_F(KeyTracking, BroadcastGathersATurnsKeysByPrefix) {
  cache_.Run("CLIENT", "TRACKING", "ON", "BCAST", "PREFIX", "user:");
  Run("MSET", "user:1", 1, "other", 2, "user:2", 3);
  EXPECT_THAT(cache_.Read(), Invalidates({"user:1", "user:2"}));
  EXPECT_THAT(cache_.Run("CLIENT", "TRACKING", "ON", "BCAST", "PREFIX", "u"),
              IsError("ERR Prefix 'u' overlaps with an existing prefix 'user:'"));
  EXPECT_THAT(cache_.Run("CLIENT", "TRACKINGINFO"),
              IsArray({IsBulk("flags"), IsTexts({"on", "bcast"}), IsBulk("redirect"), IsInteger(0), IsBulk("prefixes"),
                       IsTexts({"user:"})}));
}

TEST_F(KeyTracking, RedirectGoesToASubscriberAndIsReportedWhenBroken) {
  {
    TestClient subscriber(server_);
    const int64_t id = subscriber.Run("CLIENT", "ID").integer();
    subscriber.Run("SUBSCRIBE", "__redis__:invalidate");
    cache_.Run("CLIENT", "TRACKING", "ON", "REDIRECT", id);
    EXPECT_THAT(cache_.Run("CLIENT", "GETREDIR"), IsInteger(id));
    cache_.Run("MGET", "a", "b");
    Run("SET", "a", 1);
    EXPECT_THAT(subscriber.Read(), IsArray({IsBulk("message"), IsBulk("__redis__:invalidate"), IsTexts({"a"})}));
  }
  Run("SET", "b", 1);
  EXPECT_THAT(cache_.Read(), IsArray({IsBulk("tracking-redir-broken"), testing::_}));
}

TEST_F(KeyTracking, FullTableInvalidatesToMakeRoom) {
  Run("CONFIG", "SET", "tracking-table-max-keys", 1);
  cache_.Run("CLIENT", "TRACKING", "ON");
  cache_.Run("GET", "a");
  cache_.Run("GET", "b");
  EXPECT_THAT(cache_.Read(), Invalidates({"a"}));
}

}  // namespace
}  // namespace ketch
