#include "acl_fixture.h"

namespace ketch {
namespace {

using testing::HasSubstr;
using testing::Not;

class DatabaseRules : public AclTest {
 protected:
  static ReplyMatcher IsDenied() { return IsError("NOPERM No permissions to access database"); }
};

TEST_F(DatabaseRules, BindTheSelectedDatabaseOnlyForCommandsThatUseIt) {
  LogInWith("+@all ~* &* db=1,2");
  EXPECT_THAT(guest_.Run("PUBLISH", "news", "x"), IsInteger(0));
  EXPECT_THAT(guest_.Run("SPUBLISH", "news", "x"), IsInteger(0));
  for (const char* command : {"DBSIZE", "RANDOMKEY", "FLUSHDB"}) EXPECT_THAT(guest_.Run(command), IsDenied());
  EXPECT_THAT(guest_.Run("GET", "k"), IsDenied());
  EXPECT_THAT(guest_.Run("SELECT", 3), IsDenied());
  EXPECT_THAT(guest_.Run("SELECT", 99), IsError("ERR DB index is out of range"));
  EXPECT_THAT(guest_.Run("SELECT", 1), IsOk());
  EXPECT_THAT(guest_.Run("FLUSHDB"), IsOk());
  EXPECT_THAT(guest_.Run("FLUSHALL"), IsDenied());
}

TEST_F(DatabaseRules, NoKeyPassesToOrFromAForbiddenDatabase) {
  Run("SET", "secret", 1);
  LogInWith("+@all ~* db=1,2");
  EXPECT_THAT(guest_.Run("MOVE", "secret", 1), IsDenied());
  EXPECT_THAT(guest_.Run("COPY", "secret", "mine", "DB", 1), IsDenied());
  EXPECT_THAT(guest_.Run("SWAPDB", 0, 1), IsDenied());
  EXPECT_THAT(guest_.Run("SWAPDB", 1, 2), IsOk());
  guest_.Run("SELECT", 1);
  guest_.Run("SET", "DB", 1);
  EXPECT_THAT(guest_.Run("MOVE", "DB", 0), IsDenied());
  EXPECT_THAT(guest_.Run("COPY", "DB", "k", "DB", 2, "REPLACE", "db", 0), IsDenied());
  EXPECT_THAT(guest_.Run("COPY", "DB", 0), IsInteger(1));
  EXPECT_THAT(guest_.Run("MOVE", "DB", 2), IsInteger(1));
}

TEST_F(DatabaseRules, QueuedCommandIsJudgedWhereItWillRun) {
  LogInWith("+@all ~* db=1 (+select +get ~* db=2)");
  EXPECT_THAT(guest_.Run("MULTI"), IsOk());
  guest_.Run("SELECT", 1);
  EXPECT_THAT(guest_.Run("SET", "k", "v"), IsStatus("QUEUED"));
  guest_.Run("SELECT", 2);
  EXPECT_THAT(guest_.Run("GET", "k"), IsStatus("QUEUED"));
  EXPECT_THAT(guest_.Run("SET", "k", "v"), IsError("NOPERM User guest has no permissions to run the 'set'"));
  EXPECT_THAT(guest_.Run("EXEC"), IsError("EXECABORT"));

  guest_.Run("MULTI");
  guest_.Run("SELECT", 1);
  guest_.Run("SET", "k", "v");
  SetUser("guest db=3");
  EXPECT_THAT(guest_.Run("EXEC"), IsArray({IsError("NOPERM"), IsError("NOPERM")}));
}

TEST_F(DatabaseRules, ScriptIsJudgedInTheDatabaseThatItHasSelected) {
  LogInWith("+@all ~* db=0 (+select +get ~* db=2)");
  EXPECT_THAT(guest_.Run("EVAL", "redis.call('SELECT', 1)", 0),
              IsError("ERR ACL failure in script: No permissions to access database"));
  EXPECT_THAT(guest_.Run("EVAL", "redis.call('SELECT', 2) redis.call('SET', 'k', 1)", 0),
              IsError("ERR ACL failure in script"));
  EXPECT_THAT(guest_.Run("EVAL", "redis.call('SELECT', 2) return redis.acl_check_cmd('SET', 'k', 1)", 0), IsNil());
  EXPECT_THAT(guest_.Run("EVAL", "return redis.acl_check_cmd('SET', 'k', 1)", 0), IsInteger(1));
}

TEST_F(DatabaseRules, DefaultUserAloneCanBeLimitedAndDenialsAreLogged) {
  SetUser("default db=0");
  EXPECT_THAT(guest_.Run("SELECT", 4), IsDenied());
  const std::vector<std::string> entry = Run("ACL", "LOG").elements.at(0).texts();
  EXPECT_EQ(entry[3], "database");
  EXPECT_EQ(entry[7], "4");
  EXPECT_EQ(InfoField("acl_access_denied_db"), "1");
  EXPECT_THAT(Run("ACL", "DRYRUN", "default", "MOVE", "k", 5),
              IsBulk("User default has no permissions to access database 5"));
}

TEST_F(DatabaseRules, AreDescribedOnlyWhereTheyLimitSomething) {
  SetUser("ann db=3 alldbs");
  EXPECT_THAT(Run("ACL", "LIST").raw, Not(HasSubstr("db")));
  EXPECT_THAT(Run("ACL", "GETUSER", "ann").raw, Not(HasSubstr("databases")));
  SetUser("ann db=7 db=2,01,2 (resetdbs) (+get)");
  EXPECT_THAT(Run("ACL", "LIST").raw,
              HasSubstr("db=1,2 -@all (resetchannels resetdbs -@all) (resetchannels -@all +get)"));
  EXPECT_THAT(Run("ACL", "GETUSER", "ann").texts(), testing::IsSupersetOf({"databases", "db=1,2"}));
  for (const char* rule : {"db=", "db=1,", "db=x", "db=-1", "db=2147483648"})
    EXPECT_THAT(Run("ACL", "SETUSER", "ann", rule), IsError("ERR Error in ACL SETUSER modifier"));
}

}  // namespace
}  // namespace ketch
