#include <string>
#include <utility>

#include "ketch/base/text.h"
#include "ketch/server/engine.h"
#include "support/command_test.h"

namespace ketch {
namespace {

class LargeArguments : public CommandTest {
 protected:
  std::string RandomBytes(size_t size) {
    std::string bytes(size, 0);
    for (char& byte : bytes) byte = "$*\r\n0x"[random_.Below(6)];
    return bytes;
  }

  void SendInPieces(std::string_view bytes, size_t longest = 50'000) {
    while (!bytes.empty()) {
      const std::string_view piece = bytes.substr(0, 1 + random_.Below(random_.Below(3) == 0 ? 3 : longest));
      other_.Send(piece);
      bytes.remove_prefix(piece.size());
    }
    server_.Settle();
  }

  TestClient other_{server_};
};

TEST_F(LargeArguments, ArriveWholeWhereverTheInputIsSplit) {
  for (int round = 0; round < 10; ++round) {
    const std::string name = RandomBytes(140'000);
    const std::string first = RandomBytes(150'000);
    const std::string second = RandomBytes(200'000);
    SendInPieces("PING\r\n" + TestClient::Encode({"MSET", "a", first, "", "", name, first, "a", second}) +
                 TestClient::Encode({"SET", "b", first, "EX", "100", "GET"}) + "DEL b\r\n" +
                 TestClient::Encode({"ECHO", second}));
    ASSERT_THAT(other_.Read(), IsStatus("PONG"));
    ASSERT_THAT(other_.Read(), IsOk());
    ASSERT_THAT(other_.Read(), IsNil());
    ASSERT_THAT(other_.Read(), IsInteger(1));
    ASSERT_TRUE(other_.Read().text == second);
    ASSERT_TRUE(Run("GET", "a").text == second && Run("GET", name).text == first);
    ASSERT_EQ(other_.client().large_words.capacity(), 0U);
  }
}

TEST_F(LargeArguments, BecomeTheValueWithoutACopy) {
  const std::string value = RandomBytes(1'000'000);
  const std::pair<std::string, std::string> around_value[] = {
      {"*3\r\n$3\r\nSET\r\n", ""},
      {"MULTI\r\n*3\r\n$3\r\nSET\r\n", "EXEC\r\n"},
      {"*3\r\n$6\r\nAPPEND\r\n", ""},
      {"*5\r\n$4\r\nMSET\r\n", "$1\r\nj\r\n$1\r\nk\r\n"},
      {"*6\r\n$6\r\nMSETEX\r\n$1\r\n2\r\n", "$1\r\nj\r\n$1\r\nk\r\n"}};
  for (const auto& [before, after] : around_value) {
    Run("DEL", "k");
    SendInPieces(Concat({before, "$1\r\nk\r\n$1000000\r\n", value, "\r"}));
    Client& client = other_.client();
    EXPECT_LT(client.input.capacity(), value.size() / 4);
    std::string_view word = client.input.view().substr(client.input.size() - 1, 0);
    client.large_words.Restore({&word, 1}, client.input.view());
    ASSERT_EQ(word.size(), value.size());

    SendInPieces("\n" + after);
    const Entry* const entry = server_.engine().keyspace().database(0).Inspect(Key("k"));
    EXPECT_TRUE(entry->string().data() == word.data() && entry->string() == value) << before;
  }
}

TEST_F(LargeArguments, OutlastAPauseATransactionAndAWait) {
  const std::string value = RandomBytes(300'000);
  Run("CLIENT", "PAUSE", 1000, "WRITE");
  SendInPieces(TestClient::Encode({"SET", "paused", value}) + TestClient::Encode({"SET", "behind", value}));
  Run("CLIENT", "UNPAUSE");
  SendInPieces("MULTI\r\n" + TestClient::Encode({"SET", "queued", value}) + "EXEC\r\n" +
               TestClient::Encode({"BLPOP", value, "0"}));
  for (const char* key : {"paused", "behind", "queued"}) EXPECT_TRUE(Run("GET", key).text == value) << key;
  Run("RPUSH", value, "x");
  EXPECT_THAT(Run("EXISTS", value), IsInteger(0));
}

TEST_F(LargeArguments, CountTowardsTheQueryBufferLimit) {
  Run("CONFIG", "SET", "client-query-buffer-limit", "1mb");
  SendInPieces(TestClient::Encode({"SET", "k", std::string(2'000'000, 'v')}));
  EXPECT_TRUE(other_.closed());
  EXPECT_THAT(Run("EXISTS", "k"), IsInteger(0));
}

}  // namespace
}  // namespace ketch
