#include "ketch/acl/acl.h"
#include "ketch/config/config_loader.h"
#include "ketch/server/engine.h"
#include "support/command_test.h"

namespace ketch {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

class UserLines : public testing::Test {
 protected:
  void Start(std::string_view config) {
    admin_.reset();
    server_.reset();
    ConfigLoader loader;
    loader.ReadText(config, "ketch.conf");
    server_.emplace(clock_, files_, loader.settings());
    admin_.emplace(*server_);
  }

  std::string RefusalOf(std::string_view config) {
    try {
      Start(config);
    } catch (const OperatorError& error) {
      return error.what();
    }
    return "none";
  }

  std::string UsersFrom(const std::string& acl_file) {
    files_.Put("users.acl", acl_file);
    Start("aclfile users.acl");
    return admin_->Run("ACL", "LIST").raw;
  }

  void AddAwkwardUsers() {
    ASSERT_THAT(admin_->Run("ACL", "SETUSER", "o'neil", "on", ">a b", "~\"q\"", "%R~caf\xc3\xa9\\*", "&#c", "+@read",
                            "-get", "+select|0", "(+set %W~w)", "(&* +publish)"),
                IsOk());
    ASSERT_THAT(admin_->Run("ACL", "SETUSER", "both", "%R~*", "~x", "%W~*"), IsOk());
  }

  FakeClock clock_;
  FakeFileSystem files_;
  std::optional<TestServer> server_;
  std::optional<TestClient> admin_;
};

TEST_F(UserLines, ConfigLinesGiveTheSameUsersAgain) {
  Start("");
  AddAwkwardUsers();
  const std::string before = admin_->Run("ACL", "LIST").raw;
  Start(Join(server_->engine().acl().ConfigLines(), "\n"));
  EXPECT_EQ(admin_->Run("ACL", "LIST").raw, before);
  EXPECT_THAT(admin_->Run("AUTH", "o'neil", "a b"), IsOk());
}

TEST_F(UserLines, DefaultUserGetsALineOnlyIfRequirepassCannotDescribeIt) {
  Start("requirepass sesame");
  EXPECT_TRUE(server_->engine().acl().ConfigLines().empty());
  admin_->Run("AUTH", "sesame");
  admin_->Run("ACL", "SETUSER", "default", "-keys");
  EXPECT_THAT(server_->engine().acl().ConfigLines(), testing::ElementsAre(testing::EndsWith("+@all -keys")));
}

TEST_F(UserLines, SavedFileGivesTheSameUsersAgain) {
  UsersFrom("");
  AddAwkwardUsers();
  EXPECT_THAT(admin_->Run("ACL", "SAVE"), IsOk());
  const std::string before = admin_->Run("ACL", "LIST").raw;
  EXPECT_TRUE(server_->engine().acl().ConfigLines().empty());
  EXPECT_EQ(UsersFrom(files_.ReadFile("users.acl")), before);
}

TEST_F(UserLines, FileReadsTheSameHoweverItWasSaved) {
  const std::string plain = "user ann on >pw ~a:* +get (+set ~b)\n";
  const std::string expected = UsersFrom(plain);
  std::string wide = "\xff\xfe";
  for (const char c : plain) wide += {c, '\0'};
  for (const std::string& variant : {wide, "\ufeff" + plain, "# caf\xe9\r\n\r\n" + plain,
                                     std::string("USER\tann\tON  >pw\t~a:* +GET (+Set\t~b) \r\n")}) {
    EXPECT_EQ(UsersFrom(variant), expected);
  }
}

TEST_F(UserLines, ConfigReadsTheSameHoweverItWasSaved) {
  const std::string plain = "# caf\xe9\r\nRequirePass\tsesame\r\n";
  std::string wide = "\xfe\xff";
  for (const char c : plain) wide += {'\0', c};
  for (const std::string& variant : {plain, wide, "\ufeff" + plain}) {
    Start(variant);
    EXPECT_THAT(admin_->Run("AUTH", "sesame"), IsOk());
  }
}

TEST_F(UserLines, LoadKeepsTheClientsOfUsersThatStay) {
  UsersFrom("user ann on nopass +@all\nuser bob on nopass +@all\n");
  TestClient ann(*server_);
  TestClient bob(*server_);
  ann.Run("AUTH", "ann", "");
  bob.Run("AUTH", "bob", "");
  files_.Put("users.acl", "user ann on nopass +echo\n");
  EXPECT_THAT(admin_->Run("ACL", "LOAD"), IsOk());
  EXPECT_THAT(ann.Run("ECHO", "hi"), IsBulk("hi"));
  EXPECT_THAT(ann.Run("PING"), IsError("NOPERM"));
  EXPECT_TRUE(bob.closed());
}

TEST_F(UserLines, FaultyFileNamesEachLineAndChangesNothing) {
  const std::string before = UsersFrom("user ann on nopass\n");
  files_.Put("users.acl", "user bob +bogus\nuser bob\nuser cy on hunter2\nuser di (+get\n");
  EXPECT_THAT(
      admin_->Run("ACL", "LOAD").text,
      AllOf(HasSubstr("users.acl, line 1: rule 1, \"+bogus\""), HasSubstr("line 2: there is already"),
            HasSubstr("line 3: rule 2: Syntax error"), HasSubstr("line 4: a parenthesis"), Not(HasSubstr("hunter2"))));
  files_.Remove("users.acl");
  EXPECT_THAT(admin_->Run("ACL", "LOAD"), IsError("ERR Error loading ACLs, opening file 'users.acl'"));
  EXPECT_EQ(admin_->Run("ACL", "LIST").raw, before);
}

TEST_F(UserLines, FaultsStopTheStart) {
  EXPECT_THAT(RefusalOf("port 1\nuser ann <hunter2"),
              AllOf(HasSubstr("ketch.conf, line 2"), Not(HasSubstr("hunter2"))));
  EXPECT_THAT(RefusalOf("aclfile missing.acl"), HasSubstr("missing.acl"));
  EXPECT_THAT(RefusalOf("aclfile users.acl\nuser ann"), HasSubstr("both `user` lines and aclfile"));
}

TEST_F(UserLines, LineForTheDefaultUserOverridesRequirepass) {
  Start("requirepass old\nuser default on >new +ping");
  EXPECT_THAT(admin_->Run("AUTH", "old"), IsError("WRONGPASS"));
  EXPECT_THAT(admin_->Run("AUTH", "new"), IsOk());
}

TEST_F(UserLines, RulesForWhatOnlyOtherServersHaveAreKeptAndGrantNothing) {
  const std::string rules = "-@all +@json +@array +vadd -ft.search +ts.add|x +cluster|migration +graph.query";
  EXPECT_THAT(UsersFrom("user ann on nopass ~* " + ToUpper(rules)), HasSubstr(rules));
  admin_->Run("ACL", "SAVE");
  EXPECT_THAT(files_.ReadFile("users.acl"), HasSubstr(rules));
  Start("user ann on nopass ~* " + rules);
  EXPECT_THAT(server_->engine().acl().ConfigLines(), testing::ElementsAre(HasSubstr(rules)));
  admin_->Run("AUTH", "ann", "");
  EXPECT_THAT(admin_->Run("GET", "k"), IsError("NOPERM"));
  EXPECT_THAT(admin_->Run("CLUSTER", "INFO"), IsError("NOPERM"));
}

TEST_F(UserLines, SlipOfTheHandIsNoForeignName) {
  for (const std::string rule : {"-flushal", "-config.set", "-json.sett", "-jsno.set", "-@dangerus", "-@jsno", "-ar",
                                 "-graph.", "-cluster|forgett", "-vadd|x"})
    EXPECT_THAT(RefusalOf("user ann +@all " + rule), HasSubstr("Unknown command or category")) << rule;
}

TEST_F(UserLines, OddLinesThatRedisReadsMeanTheSameAndCanBeSaved) {
  const std::string users = UsersFrom("user ann on >tab\there %R (+get ~f(x))\n");
  EXPECT_THAT(users, HasSubstr("%R~ resetchannels -@all (resetchannels -@all +get ~f(x))"));
  admin_->Run("ACL", "SAVE");
  EXPECT_EQ(UsersFrom(files_.ReadFile("users.acl")), users);
  EXPECT_THAT(admin_->Run("AUTH", "ann", "tab\there"), IsOk());
}

}  // namespace
}  // namespace ketch
