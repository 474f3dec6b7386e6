#include "acl_fixture.h"

namespace ketch {
namespace {

using testing::ElementsAre;

class Permissions : public AclTest {
 protected:
  // The count, reason, context and object of each entry of ACL LOG.
  std::vector<std::string> Logged() {
    std::vector<std::string> entries;
    for (const Reply& entry : Run("ACL", "LOG", 100).elements) {
      const std::vector<std::string> fields = entry.texts();
      entries.push_back(Join(std::vector{fields[1], fields[3], fields[5], fields[7]}, " "));
    }
    return entries;
  }
};

TEST_F(Permissions, LaterCommandRulesOverrideEarlierOnes) {
  LogInWith("~* +@hash -hget +client -client|id +select|1");
  EXPECT_THAT(guest_.Run("HSET", "h", "f", "v"), IsInteger(1));
  EXPECT_THAT(guest_.Run("HGET", "h", "f"), IsError("NOPERM User guest has no permissions to run the 'hget' command"));
  EXPECT_THAT(guest_.Run("CLIENT", "GETNAME"), IsNil());
  EXPECT_THAT(guest_.Run("CLIENT", "ID"), IsError("NOPERM User guest has no permissions to run the 'client|id'"));
  EXPECT_THAT(guest_.Run("SELECT", 2), IsError("NOPERM"));
  EXPECT_THAT(guest_.Run("SELECT", 1), IsOk());
  SetUser("guest -@connection");
  EXPECT_THAT(guest_.Run("SELECT", 1), IsError("NOPERM"));
}

TEST_F(Permissions, KeysAreReadAndWrittenApart) {
  LogInWith("+@all %R~in:* %W~out:* ~own:*");
  Run("SET", "in:1", "v");
  EXPECT_THAT(guest_.Run("COPY", "in:1", "out:1"), IsInteger(1));
  EXPECT_THAT(guest_.Run("COPY", "out:1", "own:1"), IsError("NOPERM No permissions to access a key"));
  EXPECT_THAT(guest_.Run("DEL", "own:1", "in:1"), IsError("NOPERM"));
  EXPECT_THAT(guest_.Run("SET", "out:1", "w"), IsOk());
  EXPECT_THAT(guest_.Run("SET", "out:1", "x", "GET"), IsError("NOPERM"));
  EXPECT_THAT(guest_.Run("STRLEN", "out:1"), IsInteger(1));
  EXPECT_THAT(guest_.Run("STRLEN", "other"), IsError("NOPERM"));
}

TEST_F(Permissions, OneSelectorMustPermitTheWholeRequest) {
  LogInWith("+mget ~a (+mget +set ~b)");
  EXPECT_THAT(guest_.Run("SET", "b", 1), IsOk());
  EXPECT_THAT(guest_.Run("MGET", "b"), IsTexts({"1"}));
  EXPECT_THAT(guest_.Run("SET", "a", 1), IsError("NOPERM No permissions to access a key"));
  EXPECT_THAT(Run("ACL", "DRYRUN", "guest", "MGET", "a", "b"),
              IsBulk("User guest has no permissions to access the 'b' key"));
  SetUser("guest clearselectors");
  EXPECT_THAT(guest_.Run("MGET", "b"), IsError("NOPERM"));
}

TEST_F(Permissions, ChannelsMatchAndPatternsMustBeTheSame) {
  LogInWith("+@all &news.*");
  EXPECT_THAT(guest_.Run("PUBLISH", "news.uk", "other"), IsInteger(0));
  for (const char* command : {"PUBLISH", "SPUBLISH", "SUBSCRIBE", "SSUBSCRIBE"}) {
    EXPECT_THAT(guest_.Run(command, "other", "news.uk"), IsError("NOPERM No permissions to access a channel"));
  }
  EXPECT_THAT(guest_.Run("SUBSCRIBE", "news.uk", "other"), IsError("NOPERM"));
  EXPECT_THAT(guest_.Run("PSUBSCRIBE", "news.u*"), IsError("NOPERM"));
  EXPECT_THAT(guest_.Run("PSUBSCRIBE", "news.*"), IsTexts({"psubscribe", "news.*", "1"}));
}

TEST_F(Permissions, NewUsersGetChannelsOnlyIfTheSettingSaysSo) {
  Run("CONFIG", "SET", "acl-pubsub-default", "allchannels");
  LogInWith("+publish");
  EXPECT_THAT(guest_.Run("PUBLISH", "any", "m"), IsInteger(0));
}

TEST_F(Permissions, SubscriberIsClosedWhenItLosesItsChannel) {
  LogInWith("+@all &a &b");
  guest_.Run("SUBSCRIBE", "a");
  SetUser("guest resetchannels &a");
  EXPECT_FALSE(guest_.closed());
  SetUser("guest resetchannels &b");
  EXPECT_TRUE(guest_.closed());
}

TEST_F(Permissions, ScriptHasThoseOfItsCaller) {
  LogInWith("+@all -del ~mine");
  EXPECT_THAT(guest_.Run("EVAL", "return redis.call('SET', 'mine', 1)", 0), IsOk());
  EXPECT_THAT(guest_.Run("EVAL", "return redis.call('SET', 'yours', 1)", 0),
              IsError("ERR ACL failure in script: No permissions to access a key script:"));
  EXPECT_THAT(guest_.Run("EVAL", "return redis.pcall('DEL', 'mine')", 0),
              IsError("ERR ACL failure in script: User guest has no permissions to run the 'del' command"));
  constexpr const char* kAsk = "return {redis.acl_check_cmd('GET', 'mine'), redis.acl_check_cmd('GET', 'yours')}";
  EXPECT_THAT(guest_.Run("EVAL", kAsk, 0), IsTexts({"1", "(nil)"}));
  EXPECT_THAT(Run("EVAL", kAsk, 0), IsTexts({"1", "1"}));

  Run("FUNCTION", "LOAD",
      "#!lua name=l\nredis.register_function('f', function() return redis.call('GET', 'yours') end)");
  EXPECT_THAT(guest_.Run("FCALL", "f", 0), IsError("ERR ACL failure in script"));
  EXPECT_THAT(Run("FCALL", "f", 0), IsNil());
}

TEST_F(Permissions, TransactionIsCheckedWhenQueuedAndWhenRun) {
  LogInWith("+@all ~a ~b");
  guest_.Run("MULTI");
  EXPECT_THAT(guest_.Run("SET", "c", 1), IsError("NOPERM"));
  EXPECT_THAT(guest_.Run("EXEC"), IsError("EXECABORT"));

  guest_.Run("MULTI");
  guest_.Run("SET", "a", 1);
  guest_.Run("SET", "b", 1);
  SetUser("guest resetkeys ~b");
  EXPECT_THAT(guest_.Run("EXEC"), IsArray({IsError("NOPERM ACLs rules changed"), IsOk()}));
  EXPECT_THAT(Run("KEYS", "*"), IsTexts({"b"}));
}

TEST_F(Permissions, UserThatDeletesItselfGainsNothingByIt) {
  LogInWith("+@all ~mine");
  guest_.Run("MULTI");
  guest_.Run("ACL", "DELUSER", "guest");
  guest_.Run("EVAL", "return redis.call('SET', 'yours', 1)", 0);
  EXPECT_THAT(guest_.Run("EXEC"), IsArray({IsInteger(1), IsError("NOPERM")}));
  EXPECT_TRUE(guest_.closed());
  EXPECT_THAT(Run("DBSIZE"), IsInteger(0));
}

TEST_F(Permissions, BlockedClientIsCheckedAgainWhenItWakes) {
  LogInWith("+@all ~jobs");
  EXPECT_THAT(guest_.Run("BLPOP", "jobs", 0), IsSilence());
  SetUser("guest resetkeys");
  Run("RPUSH", "jobs", "job");
  EXPECT_THAT(guest_.Read(), IsError("NOPERM No permissions to access a key"));
  EXPECT_THAT(Run("LLEN", "jobs"), IsInteger(1));
  EXPECT_THAT(guest_.Run("PING"), IsStatus("PONG"));
}

TEST_F(Permissions, SortFollowsPatternsOnlyForThoseWhoMayReadAllKeys) {
  Run("RPUSH", "list", 1);
  Run("SET", "hidden:1", "treasure");
  LogInWith("+@all ~list (+get ~*)");
  EXPECT_THAT(guest_.Run("SORT", "list", "BY", "nosort"), IsTexts({"1"}));
  EXPECT_THAT(guest_.Run("SORT", "list", "BY", "hidden:*"), IsError("ERR BY option of SORT denied"));
  EXPECT_THAT(guest_.Run("SORT_RO", "list", "GET", "hidden:*"), IsError("ERR GET option of SORT denied"));
  EXPECT_THAT(guest_.Run("EVAL", "return redis.pcall('SORT', 'list', 'GET', 'hidden:*')", 0),
              IsError("ERR GET option of SORT denied"));
  SetUser("guest %R~*");
  EXPECT_THAT(guest_.Run("SORT", "list", "GET", "hidden:*"), IsTexts({"treasure"}));
}

TEST_F(Permissions, LogCountsRepeatsAndKeepsTheLatest) {
  LogInWith("+@all -del ~mine");
  guest_.Run("GET", "yours");
  guest_.Run("DEL", "mine");
  guest_.Run("GET", "yours");
  guest_.Run("EVAL", "return redis.call('PUBLISH', 'news', 1)", 0);
  guest_.Run("AUTH", "guest", "wrong");
  EXPECT_THAT(Logged(), ElementsAre("1 auth toplevel AUTH", "1 channel lua news", "2 key toplevel yours",
                                    "1 command toplevel del"));
  EXPECT_EQ(InfoField("acl_access_denied_key"), "2");

  Advance(Seconds(61));
  guest_.Run("AUTH", "guest", "wrong");
  Run("CONFIG", "SET", "acllog-max-len", 2);
  EXPECT_THAT(Logged(), ElementsAre("1 auth toplevel AUTH", "1 auth toplevel AUTH"));
  Run("ACL", "LOG", "RESET");
  EXPECT_THAT(Logged(), ElementsAre());
}

TEST_F(Permissions, FaultyRuleChangesNothing) {
  LogInWith("+get ~a");
  const std::string before = Run("ACL", "LIST").raw;
  EXPECT_THAT(SetUser("guest +set ~b +bogus"), IsError("ERR Error in ACL SETUSER modifier '+bogus': Unknown command"));
  EXPECT_THAT(SetUser("new on (+get"), IsError("ERR Unmatched parenthesis"));
  // These would not survive ACL SAVE and ACL LOAD.
  for (const char* rule : {"+select|1\nuser", "(~a) +get)", "~a\tb"}) {
    EXPECT_THAT(Run("ACL", "SETUSER", "guest", rule), IsError("ERR Error in ACL SETUSER modifier"));
  }
  EXPECT_EQ(Run("ACL", "LIST").raw, before);
}

}  // namespace
}  // namespace ketch
