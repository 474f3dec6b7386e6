#include <sys/mman.h>

#include <deque>
#include <string>
#include <utility>
#include <vector>

#include "ketch/dispatch/dispatcher.h"
#include "ketch/server/engine.h"
#include "support/command_test.h"

namespace ketch {
namespace {

class ClientLimits : public CommandTest {
 protected:
  void DemandLogin() {
    Run("CONFIG", "SET", "requirepass", "sesame");
    other_.Run("RESET");
  }

  Reply SendToOther(std::string_view bytes) {
    other_.Send(bytes);
    server_.Settle();
    return other_.Read();
  }

  TestClient other_{server_};
};

TEST_F(ClientLimits, ClientBeyondMaxclientsIsToldSo) {
  Run("CONFIG", "SET", "maxclients", 3);
  TestClient last(server_);
  EXPECT_THAT(last.Run("PING"), IsStatus("PONG"));
  EXPECT_THAT(TestClient(server_).Run("PING"), IsError("ERR max number of clients reached"));
  EXPECT_EQ(InfoField("rejected_connections"), "1");
  EXPECT_EQ(InfoField("total_connections_received"), "3");
}

TEST_F(ClientLimits, TimeoutSparesThoseWhoWaitForOthers) {
  TestClient subscriber(server_);
  TestClient waiter(server_);
  TestClient monitor(server_);
  subscriber.Run("SUBSCRIBE", "news");
  waiter.Run("BLPOP", "jobs", 0);
  monitor.Run("MONITOR");
  Run("CONFIG", "SET", "timeout", 10);
  Advance(Seconds(9));
  Run("PING");
  EXPECT_FALSE(other_.closed());
  Advance(Seconds(2));
  EXPECT_TRUE(other_.closed());
  for (const TestClient* spared : {&client_, &subscriber, &waiter, &monitor}) EXPECT_FALSE(spared->closed());
}

TEST_F(ClientLimits, ManyWordsAreRefusedBeforeAuth) {
  DemandLogin();
  EXPECT_THAT(SendToOther("*11\r\n"), IsError("ERR Protocol error: unauthenticated multibulk length"));
  EXPECT_TRUE(other_.closed());
}

TEST_F(ClientLimits, LongWordIsRefusedBeforeAuth) {
  DemandLogin();
  EXPECT_THAT(SendToOther("*1\r\n$16385\r\n"), IsError("ERR Protocol error: unauthenticated bulk length"));
}

TEST_F(ClientLimits, LargeRequestMayFollowAuthInTheSamePacket) {
  DemandLogin();
  EXPECT_THAT(SendToOther("AUTH sesame\r\n" + TestClient::Encode({"SET", "k", std::string(20'000, 'v')})), IsOk());
  EXPECT_THAT(other_.Read(), IsOk());
}

TEST_F(ClientLimits, RepliesCannotPileUpBeforeAuth) {
  DemandLogin();
  for (int i = 0; i < 3000; ++i) other_.Send("PING\r\n");
  EXPECT_TRUE(other_.closed());
  EXPECT_EQ(InfoField("client_output_buffer_limit_disconnections"), "1");
}

TEST_F(ClientLimits, TinyQueuedCommandsCountWithTheirOverhead) {
  Run("CONFIG", "SET", "client-query-buffer-limit", "1mb");
  other_.Run("MULTI");
  for (int i = 0; i < 20'000; ++i) other_.Send("PING\r\n");
  EXPECT_EQ(InfoField("client_query_buffer_limit_disconnections"), "1");
}

TEST_F(ClientLimits, OneReplyCannotGrowFarBeyondTheHardLimit) {
  Run("CONFIG", "SET", "client-output-buffer-limit", "normal 1mb 0 0");
  Run("SET", "k", std::string(100'000, 'v'));
  std::vector<std::string> words(1000, "k");
  words[0] = "MGET";
  other_.Send("MULTI\r\n" + TestClient::Encode(words) + "KEYS *\r\nLPOP k\r\nINCR n\r\nEXEC\r\nQUIT\r\n");
  EXPECT_EQ(other_.client().state(), Client::State::kClosing);
  EXPECT_EQ(other_.client().output.capacity(), 0U);
  EXPECT_THAT(Run("GET", "n"), IsBulk("1"));
  EXPECT_EQ(InfoField("client_output_buffer_limit_disconnections"), "1");
}

TEST_F(ClientLimits, MaxmemoryClientsClosesTheLargestAndSparesNoEvict) {
  const auto begin_upload = [](TestClient& client, size_t size) {
    client.Send("*2\r\n$4\r\nECHO\r\n$9000000\r\n" + std::string(size, 'x'));
  };
  Run("CONFIG", "SET", "maxmemory-clients", "1mb");
  TestClient exempt(server_);
  TestClient small(server_);
  exempt.Run("CLIENT", "NO-EVICT", "ON");
  begin_upload(exempt, 2'000'000);
  begin_upload(other_, 700'000);
  EXPECT_FALSE(other_.closed());
  begin_upload(small, 400'000);
  EXPECT_TRUE(other_.closed());
  EXPECT_FALSE(small.closed() || exempt.closed());
  EXPECT_EQ(InfoField("evicted_clients"), "1");

  Run("CONFIG", "SET", "maxmemory", "30gb", "maxmemory-clients", "1%");
  begin_upload(small, 2'000'000);
  EXPECT_FALSE(small.closed());
  Run("CONFIG", "SET", "maxmemory-clients", "1mb");
  Advance(Seconds(1));
  EXPECT_TRUE(small.closed());
}

TEST_F(ClientLimits, HttpIsDroppedBeforeItsBodyCanRun) {
  EXPECT_THAT(SendToOther("POST / HTTP/1.1\r\n\r\nSET k v\r\n"), IsSilence());
  TestClient browser(server_);
  browser.Send("PUT / HTTP/1.1\r\nhost: example\r\n\r\nSET k v\r\n");
  EXPECT_TRUE(other_.closed() && browser.closed());
  EXPECT_THAT(Run("DBSIZE"), IsInteger(0));
}

TEST_F(ClientLimits, ReplyMayPassTheLimitAtAnyByteOfADeferredHeader) {
  Run("CONFIG", "SET", "client-output-buffer-limit", "normal 1000 0 0");
  for (size_t size = 880; size < 1080; ++size) {
    Run("DEL", "s");
    Run("XADD", "s", "1-1", "f", std::string(size, 'v'));
    Run("XADD", "s", "2-1", "f", "v");
    Run("XGROUP", "CREATE", "s", "g", 0);
    TestClient reader(server_);
    TestClient consumer(server_);
    const Reply range = reader.Run("XRANGE", "s", "-", "+");
    consumer.Run("XREADGROUP", "GROUP", "g", "c", "STREAMS", "s", ">");
    ASSERT_EQ(range.elements.size(), reader.closed() ? 0U : 2U) << size;
    ASSERT_EQ(reader.closed(), size + 64 + std::to_string(size).size() >= 1000) << size;
    ASSERT_THAT(Run("XPENDING", "s", "g").elements[0], IsInteger(2)) << size;
  }
}

TEST_F(ClientLimits, ReadStopsWhereItsReplyIsRefused) {
  Run("SET", "k", std::string(100'000, 'v'));
  Run("CONFIG", "SET", "client-output-buffer-limit", "normal 1mb 0 0");
  std::vector<std::string> words(1000, "k");
  words[0] = "MGET";
  other_.Send(TestClient::Encode(words) + "SET later 1\r\n");
  EXPECT_TRUE(other_.closed());
  EXPECT_LT(std::stoi(InfoField("keyspace_hits")), 30);
  EXPECT_THAT(Run("EXISTS", "later"), IsInteger(0));
}

TEST_F(ClientLimits, TransactionWhoseReplyIsRefusedSkipsItsReadsAndMakesAllItsWrites) {
  Run("SADD", "set", std::string(100'000, 'm'));
  Run("RPUSH", "list", "a", "b", "c");
  Run("CONFIG", "SET", "maxmemory-clients", "1mb");
  other_.Send("MULTI\r\nINCR n\r\nSRANDMEMBER set -5000\r\nSMEMBERS set\r\nLPOP list 2\r\nINCR n\r\nEXEC\r\n");
  EXPECT_TRUE(other_.closed());
  EXPECT_EQ(InfoField("keyspace_hits"), "1");
  EXPECT_EQ(InfoField("evicted_clients"), "1");
  EXPECT_THAT(Run("GET", "n"), IsBulk("2"));
  EXPECT_THAT(Run("LLEN", "list"), IsInteger(1));
}

TEST_F(ClientLimits, WokenReplyIsBoundedToo) {
  Run("CONFIG", "SET", "client-output-buffer-limit", "normal 10kb 0 0");
  other_.Run("XREAD", "BLOCK", 0, "STREAMS", "s", "$");
  Run("XADD", "s", "*", "f", std::string(100'000, 'v'));
  EXPECT_TRUE(other_.closed());
  EXPECT_THAT(other_.Read(), IsSilence());
  EXPECT_EQ(InfoField("blocked_clients"), "0");
}

TEST_F(ClientLimits, TimeoutSparesAClientThatHasJustBeenWoken) {
  Run("CONFIG", "SET", "timeout", 10);
  other_.Run("BLPOP", "jobs", 0);
  clock_.Advance(Seconds(60));
  Run("RPUSH", "jobs", "job");
  EXPECT_THAT(other_.Read().texts(), testing::ElementsAre("jobs", "job"));
}

// A way to make the server hold memory for a client, and the command that ends it.
struct Holding {
  std::vector<std::string> before_name;
  std::vector<std::string> after_name;
  std::vector<std::string> release;
};

class ClientHoldings : public ClientLimits, public testing::WithParamInterface<Holding> {
 protected:
  void Hold(TestClient& client, size_t size) {
    std::vector<std::string> words = GetParam().before_name;
    words.emplace_back(size, 'n');
    words.insert(words.end(), GetParam().after_name.begin(), GetParam().after_name.end());
    client.RunWords(words);
  }

  size_t TotalMemoryOf(TestClient& client) {
    const std::string line = Run("CLIENT", "LIST", "ID", client.client().id).text;
    return std::stoul(line.substr(line.find("tot-mem=") + 8));
  }
};

TEST_P(ClientHoldings, CountTowardsMaxmemoryClients) {
  Run("CONFIG", "SET", "maxmemory-clients", "1mb");
  Hold(other_, 100'000);
  EXPECT_FALSE(other_.closed());
  EXPECT_GT(TotalMemoryOf(other_), other_.client().output.capacity() + 100'000);

  std::deque<TestClient> others;
  for (int i = 0; i < 12; ++i) Hold(others.emplace_back(server_), 100'000);
  EXPECT_NE(InfoField("evicted_clients"), "0");
  EXPECT_FALSE(client_.closed());
}

TEST_P(ClientHoldings, StopCountingOnceTheyAreGone) {
  Hold(other_, 100'000);
  Run("CLIENT", "UNBLOCK", other_.client().id);
  other_.RunWords(GetParam().release);
  EXPECT_LT(TotalMemoryOf(other_), other_.client().output.capacity() + 10'000);
}

INSTANTIATE_TEST_SUITE_P(
    All, ClientHoldings,
    testing::Values(Holding{{"SUBSCRIBE"}, {}, {"UNSUBSCRIBE"}}, Holding{{"PSUBSCRIBE"}, {}, {"RESET"}},
                    Holding{{"SSUBSCRIBE"}, {}, {"SUNSUBSCRIBE"}}, Holding{{"WATCH"}, {}, {"UNWATCH"}},
                    Holding{{"CLIENT", "TRACKING", "ON", "BCAST", "PREFIX"}, {}, {"RESET"}},
                    Holding{{"BLPOP"}, {"0"}, {"PING"}},
                    Holding{{"CLIENT", "SETNAME"}, {}, {"CLIENT", "SETNAME", "short"}},
                    Holding{{"CLIENT", "SETINFO", "LIB-NAME"}, {}, {"CLIENT", "SETINFO", "LIB-NAME", ""}}));

TEST_F(ClientLimits, SpareBuffersGoBeforeAnyClientDoes) {
  Run("SET", "k", std::string(100'000, 'v'));
  Run("CONFIG", "SET", "maxmemory-clients", "1mb");
  std::deque<TestClient> readers;
  for (int i = 0; i < 30; ++i) readers.emplace_back(server_).Run("GET", "k");
  EXPECT_EQ(InfoField("evicted_clients"), "0");
}

TEST_F(ClientLimits, OneMessageClosesOnlyAsManySubscribersAsItMust) {
  Run("CONFIG", "SET", "maxmemory-clients", "1mb");
  std::deque<TestClient> subscribers;
  for (int i = 0; i < 40; ++i) subscribers.emplace_back(server_).Run("SUBSCRIBE", "news");
  Run("PUBLISH", "news", std::string(60'000, 'x'));
  size_t held = 0;
  for (TestClient& each : subscribers) held += each.closed() ? 0 : each.client().MemoryUsage();
  EXPECT_LE(held, 1U << 20);
  EXPECT_GT(held, 900'000U);
}

TEST_F(ClientLimits, ReadInAScriptStopsAtWhatLuaCouldHold) {
  Run("CONFIG", "SET", "proto-max-bulk-len", "1mb");
  Run("SETRANGE", "k", 999'999, "x");
  const std::string script =
      "local keys = {} for i = 1, 1000 do keys[i] = 'k' end "
      "return {redis.pcall('MGET', unpack(keys)).err, redis.call('STRLEN', 'k')}";
  EXPECT_THAT(Run("EVAL", script, 0).texts(), testing::ElementsAre(testing::HasSubstr("reply is larger"), "1000000"));
  EXPECT_LT(std::stoi(InfoField("keyspace_hits")), 40);
}

TEST_F(ClientLimits, LimitThatIsLiftedSparesTheRestOfThePipeline) {
  Run("SETRANGE", "k", 499'999, "x");
  Run("CONFIG", "SET", "maxmemory-clients", "200kb");
  EXPECT_THAT(SendToOther("CLIENT NO-EVICT ON\r\nGET k\r\n"), IsOk());
  EXPECT_EQ(other_.Read().text.size(), 500'000U);
}

TEST_F(ClientLimits, ReplyThatIsNotWantedCountsTowardsNoLimit) {
  Run("SETRANGE", "k", 499'999, "x");
  for (const auto& [setting, limit] :
       {std::pair("client-output-buffer-limit", "normal 200kb 0 0"), std::pair("maxmemory-clients", "150kb")}) {
    Run("CONFIG", "SET", setting, limit);
    Run("DEL", "n");
    EXPECT_THAT(SendToOther("PING\r\nCLIENT REPLY SKIP\r\nGET k\r\nCLIENT REPLY OFF\r\nMGET k k\r\nINCR k\r\n"
                            "EVAL \"return redis.call('GET', 'k')\" 0\r\nMULTI\r\nGET k\r\nINCR n\r\nEXEC\r\n"
                            "CLIENT REPLY ON\r\nINCR n\r\n"),
                IsStatus("PONG"));
    EXPECT_THAT(other_.Read(), IsOk());
    EXPECT_THAT(other_.Read(), IsInteger(2));
    EXPECT_FALSE(other_.closed()) << setting;
  }
}

TEST_F(ClientLimits, ReplyCountsIfItsTransactionTurnsRepliesOn) {
  Run("SETRANGE", "k", 499'999, "x");
  Run("CONFIG", "SET", "client-output-buffer-limit", "normal 200kb 0 0");
  SendToOther("CLIENT REPLY OFF\r\nMULTI\r\nGET k\r\nCLIENT REPLY ON\r\nINCR n\r\nEXEC\r\n");
  EXPECT_TRUE(other_.closed());
  EXPECT_EQ(Run("GET", "n").text, "1");
}

TEST_F(ClientLimits, WordOfAScriptMustFitInAValue) {
  constexpr size_t kSize = String::kLargestSize + 1;
  void* const unreadable = mmap(nullptr, kSize, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  ASSERT_NE(unreadable, MAP_FAILED);
  const std::string_view words[] = {"SET", "k", {static_cast<const char*>(unreadable), kSize}};
  Dispatcher& dispatcher = server_.engine().dispatcher();
  Client script(dispatcher.clients(), nullptr);
  EXPECT_FALSE(
      dispatcher.RunNested(script, {.command = dispatcher.commands().Resolve(words), .words = words}, Origin::kScript));
  EXPECT_EQ(script.output.view(), "-ERR an argument must be shorter than 4 GiB\r\n");
  munmap(unreadable, kSize);
}

}  // namespace
}  // namespace ketch
