#include "ketch/dispatch/client.h"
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

}  // namespace
}  // namespace ketch
