#include "ketch/server/engine.h"
#include "support/command_test.h"

namespace ketch {
namespace {

using testing::HasSubstr;

class DebugCommand : public CommandTest {
 protected:
  DebugCommand() { server_.engine().config().Record(&Settings::enable_debug_command, Permission::kYes); }
};

TEST_F(DebugCommand, PopulateSkipsWhatIsThereAndReachesTheFeed) {
  Run("SET", "key:1", "mine");
  EXPECT_THAT(Run("DEBUG", "POPULATE", 3), IsOk());
  EXPECT_THAT(Run("DEBUG", "POPULATE", 1, "short", 3), IsOk());
  EXPECT_THAT(Run("DEBUG", "POPULATE", 1, "long", 9), IsOk());
  EXPECT_THAT(Run("MGET", "key:0", "key:1", "key:2", "short:0"), IsTexts({"value:0", "mine", "value:2", "val"}));
  EXPECT_EQ(Run("GET", "long:0").text, std::string("value:0\0\0", 9));
  EXPECT_THAT(Run("DEBUG", "POPULATE", -1), IsError("ERR value is out of range, must be positive"));
  EXPECT_THAT(Run("DEBUG", "POPULATE", 1, "huge", int64_t{1} << 40),
              IsError("ERR string exceeds maximum allowed size"));
}

TEST_F(DebugCommand, PopulateIsAWriteToTheGates) {
  Run("CONFIG", "SET", "min-replicas-to-write", 1);
  EXPECT_THAT(Run("DEBUG", "POPULATE", 1), IsError("NOREPLICAS"));
  EXPECT_THAT(Run("DEBUG", "LOG", "text"), IsOk());
}

TEST_F(DebugCommand, ObjectAndSdslenDescribeTheValue) {
  Run("SET", "text", "hello");
  Run("CONFIG", "SET", "list-max-listpack-size", 2);
  Run("RPUSH", "list", 1, 2, 3);
  Advance(Seconds(5));
  EXPECT_THAT(
      Run("DEBUG", "OBJECT", "text").text,
      testing::MatchesRegex("Value at:0x.* refcount:1 encoding:embstr serializedlength:6 lru:.* lru_seconds_idle:5"));
  EXPECT_THAT(Run("DEBUG", "OBJECT", "list").text, HasSubstr(" ql_nodes:2 ql_avg_node:1.50 ql_listpack_max:2 "));
  EXPECT_THAT(Run("DEBUG", "OBJECT", "none"), IsError("ERR no such key"));
  EXPECT_THAT(Run("DEBUG", "SDSLEN", "text").text,
              testing::MatchesRegex("key_sds_len:4, .* val_sds_len:5, .* val_zmalloc: 0"));
  EXPECT_THAT(Run("DEBUG", "SDSLEN", "list"), IsError("ERR Not an sds encoded string."));
}

TEST_F(DebugCommand, ExpiredKeysStayWhileActiveExpiryOrCronIsOff) {
  for (const auto& [subcommand, off] : {std::pair("SET-ACTIVE-EXPIRE", 0), std::pair("PAUSE-CRON", 1)}) {
    Run("DEBUG", subcommand, off);
    Run("SET", "met", "v", "PX", 10);
    Run("SET", "left", "v", "PX", 10);
    Advance(Seconds(1));
    EXPECT_GT(server_.engine().NextDueWork(), clock_.SteadyNow()) << "the loop must not spin";
    EXPECT_THAT(Run("DBSIZE"), IsInteger(2));
    EXPECT_THAT(Run("EXISTS", "met"), IsInteger(0));
    EXPECT_THAT(Run("DBSIZE"), IsInteger(1));
    Run("DEBUG", subcommand, 1 - off);
    EXPECT_THAT(Run("DBSIZE"), IsInteger(0));
  }
  EXPECT_EQ(InfoField("expired_keys"), "4");
  EXPECT_EQ(InfoField("expired_keys_active"), "2");
}

TEST_F(DebugCommand, IdleClientsStayWhileCronIsPaused) {
  TestClient idle(server_);
  Run("CONFIG", "SET", "timeout", 2);
  Run("DEBUG", "PAUSE-CRON", 1);
  Advance(Seconds(5));
  EXPECT_FALSE(idle.closed());
  Run("DEBUG", "PAUSE-CRON", 0);
  EXPECT_TRUE(idle.closed());
}

TEST_F(DebugCommand, ScriptsMayCallItOnlyWhenLet) {
  const std::string script = "redis.setresp(3) return redis.call('DEBUG', 'PROTOCOL', ARGV[1])";
  EXPECT_THAT(Run("EVAL", script, 0, "string"), IsError("ERR This Redis command is not allowed from script"));
  Run("DEBUG", "SET-DISABLE-DENY-SCRIPTS", 1);
  EXPECT_EQ(Run("EVAL", script, 0, "attrib").text, "Some real reply following the attribute");
  EXPECT_EQ(Run("EVAL", script, 0, "push").text, "Some real reply following the push reply");
  for (const char* call : {"'MULTI'", "'EVAL', 'return 1', 0", "'DEBUG', 'POPULATE', 1", "'DEBUG', 'RELOAD'"})
    EXPECT_THAT(Run("EVAL", Concat({"return redis.call(", call, ")"}), 0), IsError("ERR")) << call;
}

TEST_F(DebugCommand, ChangeReplIdForgetsTheOldOne) {
  const std::string before = InfoField("master_replid");
  EXPECT_THAT(Run("DEBUG", "CHANGE-REPL-ID"), IsOk());
  EXPECT_NE(InfoField("master_replid"), before);
  EXPECT_EQ(InfoField("master_replid2"), std::string(40, '0'));
}

TEST_F(DebugCommand, WrongCountOfArgumentsIsNoSubcommand) {
  EXPECT_THAT(Run("DEBUG", "LOG", "a", "b"), IsError("ERR unknown subcommand or wrong number of arguments for 'LOG'"));
  EXPECT_THAT(Run("DEBUG", "ERROR", "A b\r\nc"), IsRaw("-A b  c\r\n"));
}

}  // namespace
}  // namespace ketch
