#include "ketch/base/text.h"
#include "ketch/dispatch/client.h"
#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class ClientListing : public CommandTest {
 protected:
  ClientListing() {
    Run("CLIENT", "SETNAME", "admin");
    worker_.Run("CLIENT", "SETNAME", "worker");
  }

  static std::string FieldOf(std::string_view line, std::string_view name) {
    const size_t start = line.find(Concat({" ", name, "="})) + name.size() + 2;
    return std::string(line.substr(start, line.find_first_of(" \n", start) - start));
  }
  std::string Workers(std::string_view field) { return FieldOf(Run("CLIENT", "LIST", "NAME", "worker").text, field); }

  template <typename... Word>
  std::vector<std::string> Listed(const Word&... filter) {
    const Reply reply = Run("CLIENT", "LIST", filter...);
    EXPECT_NE(reply.kind, '-') << reply;
    std::vector<std::string> names;
    for (const std::string_view line : Split(reply.text, '\n')) {
      if (!line.empty()) names.push_back(FieldOf(line, "name"));
    }
    return names;
  }

  TestClient worker_{server_, "[::1]:4000"};
};

TEST_F(ClientListing, EachFilterHasAnOpposite) {
  Run("ACL", "SETUSER", "ann", "on", "nopass", "+@all");
  worker_.Send(
      "AUTH ann x\nSELECT 3\nCLIENT SETINFO LIB-NAME go\nCLIENT SETINFO LIB-VER 9\nCLIENT CAPA redirect new\n");
  worker_.Send("CLIENT NO-TOUCH ON\nMULTI\n");
  const std::string id = std::to_string(worker_.client().id);
  for (const auto& [option, value] : std::vector<std::pair<std::string, std::string>>{{"ID", id},
                                                                                      {"USER", "ann"},
                                                                                      {"ADDR", "[::1]:4000"},
                                                                                      {"IP", "::1"},
                                                                                      {"NAME", "worker"},
                                                                                      {"LIB-NAME", "go"},
                                                                                      {"LIB-VER", "9"},
                                                                                      {"DB", "3"},
                                                                                      {"FLAGS", "Tx"},
                                                                                      {"CAPA", "r"}}) {
    EXPECT_THAT(Listed(option, value), ElementsAre("worker")) << option;
    EXPECT_THAT(Listed("not-" + option, value), ElementsAre("admin")) << option;
  }
  EXPECT_THAT(Listed("FLAGS", "xP"), IsEmpty());
  EXPECT_THAT(Listed("IP", "127.0.0"), IsEmpty());
  EXPECT_THAT(Listed("ID", 1000, id, "TYPE", "normal", "DB", 3), ElementsAre("worker"));
}

TEST_F(ClientListing, IdleCountsFromTheLastCommandAndMaxageFromTheFirst) {
  Advance(Seconds(5));
  EXPECT_THAT(Listed("IDLE", 5), ElementsAre("worker"));
  EXPECT_THAT(Listed("IDLE", 6), IsEmpty());
  EXPECT_THAT(Listed("MAXAGE", 5), ElementsAre("admin", "worker"));
  EXPECT_THAT(Listed("MAXAGE", 5, "SKIPME", "yes"), ElementsAre("worker"));
}

TEST_F(ClientListing, IdsAloneAreListedInTheirOwnOrder) {
  EXPECT_THAT(Listed("ID", worker_.client().id, 0, client_.client().id), ElementsAre("worker", "admin"));
  EXPECT_THAT(Run("CLIENT", "LIST", "ID", 1, "x"), IsError("ERR Invalid client ID"));
}

TEST_F(ClientListing, FaultyFilterKillsNobody) {
  EXPECT_THAT(Run("CLIENT", "KILL", "NAME", "worker", "NOT-FLAGS", "Z"),
              IsError("ERR Unknown flags found in the NOT-FLAGS filter: Z"));
  EXPECT_THAT(Run("CLIENT", "KILL", "NAME", "worker", "DB", 16), IsError("ERR DB number should be between 0 and 15"));
  EXPECT_THAT(Run("CLIENT", "KILL", "NAME", "worker", "NOT-IDLE", 1), IsError("ERR syntax error"));
  EXPECT_THAT(Run("CLIENT", "KILL", "NAME", "worker", "NAME"), IsError("ERR syntax error"));
  EXPECT_FALSE(worker_.closed());
  EXPECT_THAT(Run("CLIENT", "KILL", "NOT-NAME", "other"), IsInteger(1));
  EXPECT_TRUE(worker_.closed());
}

TEST_F(ClientListing, FlagsTellOfWatchesTrackingAndPauses) {
  worker_.Run("WATCH", "k");
  EXPECT_EQ(Workers("flags"), "N");
  Run("SET", "k", "v");
  EXPECT_EQ(Workers("flags"), "d");
  worker_.Send("UNWATCH\nCLIENT TRACKING ON BCAST\n");
  EXPECT_EQ(Workers("flags"), "tB");
  worker_.Send("CLIENT TRACKING OFF\n");
  Run("CLIENT", "PAUSE", 100, "WRITE");
  worker_.Send("DEL k\n");
  EXPECT_EQ(Workers("flags"), "b");
}

TEST_F(ClientListing, CommandsCountOnceTheyHaveRunAlsoInTransactionsAndScripts) {
  worker_.Send("MULTI\nSET a 1\n");
  EXPECT_EQ(Workers("tot-cmds"), "2");
  EXPECT_EQ(Workers("multi-mem"), "5");
  worker_.Send("EXEC\nEVAL \"redis.call('PING')\" 0\nNOPE\nBLPOP list 0\n");
  EXPECT_EQ(Workers("tot-cmds"), "6");
  EXPECT_EQ(Workers("argv-mem"), "10");
  Run("RPUSH", "list", "x");
  EXPECT_EQ(Workers("tot-cmds"), "7");
  EXPECT_EQ(Workers("read-events"), "3");
  EXPECT_EQ(Workers("avg-pipeline-len-sum"), "7");
}

}  // namespace
}  // namespace ketch
