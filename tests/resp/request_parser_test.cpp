#include "ketch/resp/request_parser.h"

#include <string>
#include <vector>

#include <gmock/gmock.h>

#include "ketch/base/text.h"
#include "support/seeded_test.h"
#include "support/test_server.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using Request = std::vector<std::string>;
using Status = RequestParser::Status;

// Feeds a parser as a connection does. The unparsed bytes move to a new address with each piece.
struct Receiver {
  void Receive(std::string_view piece) {
    pending = Concat({pending, piece});
    while (error.empty()) {
      WordList list;
      const RequestParser::Result result = parser.Parse(pending, {}, list);
      if (result.status == Status::kError) error = parser.error();
      if (result.status != Status::kComplete) return;
      requests.emplace_back(list.words.begin(), list.words.end());
      canonical.push_back(result.canonical);
      pending.erase(0, result.size);
    }
  }

  RequestParser parser;
  std::string pending;
  std::vector<Request> requests;
  std::vector<bool> canonical;
  std::string error;
};

Receiver Received(std::string_view bytes) {
  Receiver receiver;
  receiver.Receive(bytes);
  return receiver;
}

class RequestParsing : public SeededTest {
 protected:
  Receiver ReceivedInPieces(std::string_view bytes) {
    Receiver receiver;
    const size_t longest = 1 + random_.Below(OneIn(2) ? 3 : 200);
    while (!bytes.empty()) {
      const std::string_view piece = bytes.substr(0, 1 + random_.Below(longest));
      receiver.Receive(piece);
      bytes.remove_prefix(piece.size());
    }
    return receiver;
  }

  std::string RandomStream(std::vector<Request>& requests) {
    std::string bytes;
    for (int i = 0; i < 8; ++i) {
      Request& request = requests.emplace_back(random_.Below(OneIn(8) ? 14 : 4));
      for (std::string& word : request) word = RandomBytes(OneIn(8) ? 150 : 12);
      if (OneIn(4)) {
        for (const std::string& word : request) bytes += Quote(word) + " ";
        bytes += OneIn(2) ? "\r\n" : "\n";
      } else {
        bytes += TestClient::Encode(request);
      }
    }
    return bytes;
  }
};

TEST_F(RequestParsing, AnySplitGivesTheSameRequests) {
  for (int round = 0; round < 200; ++round) {
    std::vector<Request> requests;
    const Receiver receiver = ReceivedInPieces(RandomStream(requests));
    ASSERT_EQ(receiver.requests, requests);
    ASSERT_EQ(receiver.pending, "");
  }
}

TEST_F(RequestParsing, AnySplitOfDamagedInputGivesTheSameOutcome) {
  for (int round = 0; round < 400; ++round) {
    std::vector<Request> requests;
    std::string bytes = RandomStream(requests);
    bytes[random_.Below(bytes.size())] = "*$\r\n-019x\""[random_.Below(10)];
    const Receiver whole = Received(bytes);
    const Receiver pieces = ReceivedInPieces(bytes);
    ASSERT_EQ(pieces.requests, whole.requests);
    ASSERT_EQ(pieces.canonical, whole.canonical);
    ASSERT_EQ(pieces.error, whole.error);
  }
}

TEST_F(RequestParsing, InlineCommandsTakeQuotes) {
  EXPECT_THAT(Received("set  \"a b\\x41\\n\" 'it\\'s'\r\n").requests, ElementsAre(Request{"set", "a bA\n", "it's"}));
}

TEST_F(RequestParsing, EmptyRequestsHaveNoWords) {
  EXPECT_THAT(Received("\r\n*0\r\n*-1\r\n").requests, ElementsAre(Request{}, Request{}, Request{}));
}

TEST_F(RequestParsing, OnlyExactEncodingsAreCanonical) {
  EXPECT_THAT(Received("*1\r\n$1\r\na\r\n*1\r\n$1\r\naxx*1\rx$1\r\na\r\na\r\n").canonical,
              ElementsAre(true, false, false, false));
}

TEST_F(RequestParsing, FaultsGetTheTextsOfRedis) {
  const std::string endless(70'000, '1');
  const std::pair<std::string, std::string> cases[] = {
      {"*x\r\n", "invalid multibulk length"},          {"*01\r\n", "invalid multibulk length"},
      {"*2147483648\r\n", "invalid multibulk length"}, {"*1\r\n$-1\r\n", "invalid bulk length"},
      {"*1\r\n$536870913\r\n", "invalid bulk length"}, {"*1\r\n:1\r\n", "expected '$', got ':'"},
      {"get \"a\r\n", "unbalanced quotes in request"}, {endless, "too big inline request"},
      {"*" + endless, "too big mbulk count string"},   {"*1\r\n$" + endless, "too big bulk count string"},
  };
  for (const auto& [bytes, reason] : cases) EXPECT_EQ(Received(bytes).error, "ERR Protocol error: " + reason);
}

TEST_F(RequestParsing, AnnouncedSizesAllocateNothing) {
  WordList list;
  EXPECT_EQ(RequestParser().Parse("*2147483647\r\n$536870912\r\nabc", {}, list).status, Status::kIncomplete);
  EXPECT_EQ(list.words.capacity(), 0);
}

}  // namespace
}  // namespace ketch
