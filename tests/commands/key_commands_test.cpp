#include <set>

#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using KeyCommands = CommandTest;
using ConnectionCommands = CommandTest;

TEST_F(KeyCommands, ExistsCountsRepeatsAndDeleteDoesNot) {
  Run("SET", "a", 1);
  EXPECT_THAT(Run("EXISTS", "a", "a", "b"), IsInteger(2));
  EXPECT_THAT(Run("UNLINK", "a", "a", "b"), IsInteger(1));
  EXPECT_THAT(Run("TYPE", "a"), IsStatus("none"));
}

TEST_F(KeyCommands, RenameCarriesValueAndDeadline) {
  Run("SET", "a", std::string(300, 'x'), "EX", 5);
  Run("HSET", "b", "f", "v");
  TakeEvents();
  EXPECT_THAT(Run("RENAMENX", "a", "b"), IsInteger(0));
  EXPECT_THAT(Run("RENAME", "a", "a"), IsOk());
  EXPECT_THAT(Run("RENAME", "a", "b"), IsOk());
  EXPECT_THAT(TakeEvents(), ElementsAre("rename_from a", "rename_to b"));
  EXPECT_THAT(Run("STRLEN", "b"), IsInteger(300));
  Advance(Seconds(6));
  EXPECT_THAT(Run("DBSIZE"), IsInteger(0));
}

TEST_F(KeyCommands, CopyIsIndependentAndRespectsTheDestination) {
  Run("HSET", "a", "f", 1);
  Run("SET", "b", "taken");
  EXPECT_THAT(Run("COPY", "a", "b"), IsInteger(0));
  EXPECT_THAT(Run("COPY", "a", "b", "REPLACE"), IsInteger(1));
  EXPECT_THAT(Run("COPY", "a", "a"), IsError("ERR source and destination objects are the same"));
  EXPECT_THAT(Run("COPY", "a", "a", "DB", 1), IsInteger(1));
  Run("HSET", "a", "f", 2);
  EXPECT_THAT(Run("HGET", "b", "f"), IsBulk("1"));
  EXPECT_THAT(Run("MOVE", "a", 1), IsInteger(0));
  EXPECT_THAT(Run("MOVE", "a", 16), IsError("ERR DB index is out of range"));
}

TEST_F(KeyCommands, SwapShowsAtOnceAndFlushSparesOtherDatabases) {
  Run("SET", "a", 1);
  Run("SWAPDB", 0, 3);
  EXPECT_THAT(Run("RANDOMKEY"), IsNil());
  Run("SET", "b", 1);
  Run("FLUSHDB", "ASYNC");
  EXPECT_EQ(InfoField("db0"), "(missing)");
  Run("SELECT", 3);
  EXPECT_THAT(Run("RANDOMKEY"), IsBulk("a"));
}

TEST_F(KeyCommands, ScanFindsEveryLastingKeyWhileTheTableGrows) {
  for (int i = 0; i < 100; ++i) Run("SET", "old" + std::to_string(i), 1);
  Run("HSET", "old-hash", "f", "v");
  std::set<std::string> seen;
  std::string cursor = "0";
  int added = 0;
  do {
    const Reply page = Run("SCAN", cursor, "MATCH", "old*", "TYPE", "string");
    cursor = page.elements[0].text;
    for (const std::string& key : page.elements[1].texts()) seen.insert(key);
    for (int i = 0; i < 40 && added < 300; ++i) Run("SET", ++added, 1);
  } while (cursor != "0");
  EXPECT_EQ(seen.size(), 100);
  EXPECT_THAT(Run("SCAN", "-1"), IsError("ERR invalid cursor"));
}

TEST_F(KeyCommands, ObjectNamesStringEncodingsAsRedisDoes) {
  Run("MSET", "int", -12, "embstr", std::string(44, 'x'), "raw", std::string(45, 'x'));
  for (const char* name : {"int", "embstr", "raw"}) EXPECT_THAT(Run("OBJECT", "ENCODING", name), IsBulk(name));
}

TEST_F(KeyCommands, OnlyUseResetsIdleTime) {
  Run("SET", "k", "v");
  Advance(Seconds(7));
  for (const char* command : {"TYPE", "TTL", "EXISTS"}) Run(command, "k");
  EXPECT_THAT(Run("OBJECT", "IDLETIME", "k"), IsInteger(7));
  Run("TOUCH", "k");
  EXPECT_THAT(Run("OBJECT", "IDLETIME", "k"), IsInteger(0));
}

TEST_F(ConnectionCommands, HelloSwitchesProtocolOnlyIfAllOfItIsValid) {
  EXPECT_THAT(Run("HELLO", 4), IsError("NOPROTO"));
  EXPECT_THAT(Run("HELLO", 3, "SETNAME", "a b"), IsError("ERR Client names cannot contain spaces"));
  EXPECT_THAT(Run("GET", "k"), IsRaw("$-1\r\n"));
  EXPECT_THAT(Run("HELLO", 3, "SETNAME", "app").raw, testing::StartsWith("%7\r\n$6\r\nserver\r\n$5\r\nredis\r\n"));
  EXPECT_THAT(Run("GET", "k"), IsRaw("_\r\n"));
  EXPECT_THAT(Run("CLIENT", "GETNAME"), IsBulk("app"));
}

TEST_F(ConnectionCommands, ResetUndoesNameDatabaseAndProtocol) {
  Run("HELLO", 3, "SETNAME", "app");
  Run("SELECT", 2);
  Run("CLIENT", "SETINFO", "lib-name", "demo");
  EXPECT_THAT(Run("CLIENT", "INFO").text, testing::ContainsRegex("name=app .* db=2 .* resp=3 lib-name=demo "));
  EXPECT_THAT(Run("RESET"), IsStatus("RESET"));
  EXPECT_THAT(Run("CLIENT", "INFO").text, testing::ContainsRegex(" name= .* db=0 .* resp=2 "));
}

TEST_F(ConnectionCommands, ClientListHasALineForEachConnection) {
  TestClient other(server_);
  const std::string id = other.Run("CLIENT", "ID").text;
  const std::string all = Run("CLIENT", "LIST").text;
  EXPECT_EQ(std::count(all.begin(), all.end(), '\n'), 2);
  EXPECT_THAT(Run("CLIENT", "LIST", "ID", id).text,
              testing::AllOf(HasSubstr("cmd=client|id"), Not(HasSubstr("cmd=client|list"))));
}

TEST_F(ConnectionCommands, TimeFollowsTheClock) {
  Advance(Microseconds(1'000'042));
  EXPECT_THAT(Run("TIME"), IsTexts({"1700000001", "42"}));
}

}  // namespace
}  // namespace ketch
