#include "ketch/server/engine.h"
#include "support/command_test.h"

namespace ketch {
namespace {

using testing::HasSubstr;
using AdminCommands = CommandTest;

TEST_F(AdminCommands, ConfigGetTakesPatternsAndOldNames) {
  EXPECT_THAT(Run("CONFIG", "SET", "hash-max-ziplist-value", "1kb"), IsOk());
  EXPECT_THAT(Run("CONFIG", "GET", "HASH-max-*-value", "hash-max-listpack-value"),
              IsTexts({"hash-max-listpack-value", "1024", "hash-max-ziplist-value", "1024"}));
  EXPECT_THAT(Run("CONFIG", "GET", "nope"), IsTexts({}));
  EXPECT_THAT(Run("CONFIG", "SET", "nope", 1),
              IsError("ERR Unknown option or number of arguments for CONFIG SET - 'nope'"));
}

TEST_F(AdminCommands, InfoHasTheFieldsThatClientsSwitchOn) {
  const std::string info = Run("INFO").text;
  for (const char* line :
       {"redis_version:8.8.0", "redis_mode:standalone", "role:master", "loading:0", "maxmemory_policy:noeviction"}) {
    EXPECT_THAT(info, HasSubstr(Concat({"\n", line, "\r\n"})));
  }
}

TEST_F(AdminCommands, InfoCountsCommandsHitsAndKeys) {
  Run("SET", "k", "v", "EX", 10);
  Run("MGET", "k", "a", "b");
  EXPECT_EQ(InfoField("total_commands_processed"), "2");
  EXPECT_EQ(InfoField("keyspace_hits"), "1");
  EXPECT_EQ(InfoField("keyspace_misses"), "2");
  EXPECT_THAT(Run("INFO", "KEYSPACE", "nope").text,
              testing::StartsWith("# Keyspace\r\ndb0:keys=1,expires=1,avg_ttl=10000"));
}

TEST_F(AdminCommands, ShutdownStopsWithoutAReply) {
  EXPECT_THAT(Run("SHUTDOWN", "LATER"), IsError("ERR syntax error"));
  EXPECT_FALSE(server_.engine().stopped());
  EXPECT_THAT(Run("SHUTDOWN", "NOSAVE"), IsSilence());
  EXPECT_TRUE(server_.engine().stopped());
}

}  // namespace
}  // namespace ketch
