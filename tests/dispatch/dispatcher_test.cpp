#include "ketch/dispatch/dispatcher.h"

#include "ketch/server/engine.h"
#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using Dispatching = CommandTest;

TEST_F(Dispatching, NamesMatchInAnyCaseAndNoOtherWay) {
  EXPECT_THAT(Run("pInG"), IsStatus("PONG"));
  EXPECT_THAT(Run("INCRbyFLOAT", "n", "1"), IsBulk("1"));
  for (const std::string& name : {std::string("ping\0", 5), std::string("\x10ing"), std::string("incrbyfloaX"),
                                  std::string("p"), std::string()}) {
    EXPECT_THAT(Run(name), IsError("ERR unknown command"));
  }
}

TEST_F(Dispatching, UnknownCommandIsQuotedSafelyAndBriefly) {
  EXPECT_THAT(Run("HEXPIRE", "h", 1, "FIELDS", 1, "f", "\r\n"), IsRaw("-ERR unknown argument: \r\n"));
  EXPECT_THAT(Run("a\r\nb", "x\n"), IsRaw("-ERR unknown command 'a  b', with args beginning with: 'x ' \r\n"));
  EXPECT_LT(Run(std::string(1000, 'a'), std::string(1000, 'b'), "c").raw.size(), 320);
  EXPECT_THAT(Run("client", "nope"), IsError("ERR unknown subcommand 'nope'. Try CLIENT HELP."));
  EXPECT_THAT(Run("CLIENT", "ID", "x"), IsError("ERR wrong number of arguments for 'client|id' command"));
}

TEST_F(Dispatching, PipelineRunsInOrderHoweverItIsCut) {
  std::string bytes;
  for (int i = 0; i < 200; ++i)
    bytes += i % 50 == 0 ? "SELECT 1\r\nSELECT 0\r\n\r\n" : TestClient::Encode({"INCR", "n"});
  for (size_t at = 0, size = 0; at < bytes.size(); at += size)
    client_.Send(bytes.substr(at, size = 1 + random_.Below(1500)));
  server_.Settle();
  int count = 0;
  for (Reply reply; !(reply = client_.Read()).raw.empty();) {
    if (reply.kind == ':') ASSERT_THAT(reply, IsInteger(++count));
  }
  EXPECT_EQ(count, 196);
}

TEST_F(Dispatching, ProtocolErrorClosesOnlyThatClientAfterItsEarlierReplies) {
  TestClient other(server_);
  other.Send("SET k v\r\n*1\r\n+oops\r\nSET k w\r\n");
  server_.Settle();
  EXPECT_THAT(other.Read(), IsOk());
  EXPECT_THAT(other.Read(), IsError("ERR Protocol error: expected '$', got '+'"));
  EXPECT_TRUE(other.closed());
  EXPECT_THAT(Run("GET", "k"), IsBulk("v"));
}

TEST_F(Dispatching, NothingRunsAfterQuit) {
  TestClient other(server_);
  other.Send("QUIT\r\nSET k v\r\n");
  EXPECT_THAT(Run("EXISTS", "k"), IsInteger(0));
}

TEST_F(Dispatching, ClientPastTheQueryBufferLimitIsClosed) {
  Run("CONFIG", "SET", "client-query-buffer-limit", "1mb");
  TestClient other(server_);
  other.Send("*2\r\n$3\r\nGET\r\n$9000000\r\n" + std::string(1 << 19, 'x'));
  EXPECT_FALSE(other.closed());
  other.Send(std::string(1 << 19, 'x'));
  EXPECT_TRUE(other.closed());
}

TEST_F(Dispatching, FeedCarriesOnlyChangesAndAlwaysInExactRESP) {
  client_.Send("set a 1\r\nGET a\r\nDEL nothing\r\nSELECT 2\r\n*2\r\n$4\r\nINCRxx$1\r\nb\r\n");
  server_.Settle();
  EXPECT_THAT(TakeFeed(), ElementsAre("set a 1", "SELECT 2", "INCR b"));
}

TEST_F(Dispatching, PostponedCommandRunsLaterWithItsPipeline) {
  struct NoWrites final : Gate {
    NoWrites() : Gate(Stage::kPause) {}
    Verdict Check(Client&, const Request& request, Origin) override {
      return request.command->Has(kWrite) ? Postpone() : Pass();
    }
  } gate;
  Dispatcher& dispatcher = server_.engine().dispatcher();
  dispatcher.gates().Add(gate);
  client_.Send("GET k\r\nSET k v\r\nGET k\r\n*2\r\n$3\r\nGET");
  server_.Settle();
  EXPECT_THAT(client_.Read(), IsNil());
  EXPECT_THAT(client_.Read(), IsSilence());

  dispatcher.gates().Remove(gate);
  dispatcher.gates().RetryPostponed();
  client_.Send("\r\n$1\r\nk\r\n");
  server_.Settle();
  for (const ReplyMatcher& expected : {IsOk(), IsBulk("v"), IsBulk("v")}) EXPECT_THAT(client_.Read(), expected);
}

}  // namespace
}  // namespace ketch
