#include "acl_fixture.h"
#include "ketch/server/engine.h"

namespace ketch {
namespace {

using testing::EndsWith;
using testing::HasSubstr;
using testing::Not;

class Login : public AclTest {};

TEST_F(Login, PasswordBindsNewConnectionsAndThoseThatReset) {
  Run("CONFIG", "SET", "requirepass", "sesame");
  EXPECT_THAT(guest_.Run("PING"), IsStatus("PONG"));
  guest_.Run("RESET");
  EXPECT_THAT(guest_.Run("PING"), IsError("NOAUTH Authentication required."));

  TestClient late(server_);
  EXPECT_THAT(late.Run("HELLO", 3), IsError("NOAUTH HELLO must be called"));
  EXPECT_THAT(late.Run("AUTH", "wrong"), IsError("WRONGPASS"));
  EXPECT_THAT(late.Run("GET", "k"), IsError("NOAUTH"));
  EXPECT_THAT(late.Run("AUTH", "sesame"), IsOk());
  EXPECT_THAT(late.Run("GET", "k"), IsNil());

  Run("CONFIG", "SET", "requirepass", "");
  EXPECT_THAT(guest_.Run("PING"), IsStatus("PONG"));
  EXPECT_THAT(guest_.Run("AUTH", "sesame"), IsError("ERR AUTH <password> called without any password configured"));
}

TEST_F(Login, HelloChangesNothingUnlessThePasswordIsRight) {
  SetUser("ann on >one >two +@all");
  EXPECT_THAT(guest_.Run("HELLO", 3, "AUTH", "ann", "three", "SETNAME", "x"), IsError("WRONGPASS"));
  EXPECT_THAT(guest_.Run("CLIENT", "GETNAME"), IsRaw("$-1\r\n"));
  EXPECT_THAT(guest_.Run("ACL", "WHOAMI"), IsBulk("default"));
  EXPECT_EQ(guest_.Run("HELLO", 3, "AUTH", "ann", "two").kind, '%');
  EXPECT_THAT(guest_.Run("ACL", "WHOAMI"), IsBulk("ann"));
}

TEST_F(Login, UserThatIsOffOrUnknownIsRefusedAlike) {
  SetUser("ann off >one");
  EXPECT_THAT(guest_.Run("AUTH", "ann", "one"), IsError("WRONGPASS"));
  EXPECT_THAT(guest_.Run("AUTH", "bob", "one"), IsError("WRONGPASS"));
  SetUser("default off");
  EXPECT_THAT(TestClient(server_).Run("PING"), IsError("NOAUTH"));
  EXPECT_EQ(InfoField("acl_access_denied_auth"), "2");
}

TEST_F(Login, HashIsNoPassword) {
  SetUser("ann on >one");
  const std::string hash = Run("ACL", "GETUSER", "ann").elements[3].elements[0].text;
  EXPECT_THAT(guest_.Run("AUTH", "ann", hash), IsError("WRONGPASS"));
  SetUser("bob on #" + hash);
  EXPECT_THAT(guest_.Run("AUTH", "bob", "one"), IsOk());
}

TEST_F(Login, RefusedConfigSetLeavesThePasswordsAlone) {
  SetUser("default >kept");
  server_.engine().config().OnChange({"timeout"}, [this] {
    if (server_.engine().config().settings().timeout != 0) throw OperatorError("no");
  });
  EXPECT_THAT(Run("CONFIG", "SET", "requirepass", "new", "timeout", 5), IsError("ERR CONFIG SET failed"));
  EXPECT_THAT(guest_.Run("AUTH", "kept"), IsOk());
}

TEST_F(Login, ClientsAreListedAndKilledByUser) {
  LogInWith("+ping");
  EXPECT_THAT(Run("CLIENT", "LIST").text, HasSubstr(" user=guest "));
  EXPECT_THAT(Run("CLIENT", "KILL", "USER", "nobody"), IsError("ERR No such user 'nobody'"));
  EXPECT_THAT(Run("CLIENT", "KILL", "USER", "guest"), IsInteger(1));
  EXPECT_TRUE(guest_.closed());
}

TEST_F(Login, MonitorShowsNoPassword) {
  guest_.Run("MONITOR");
  Run("AUTH", "default", "hunter2");
  EXPECT_THAT(guest_.Read().text, EndsWith(R"x("AUTH" "(redacted)" "(redacted)")x"));
}

TEST_F(Login, SlowLogShowsNoPassword) {
  Run("CONFIG", "SET", "slowlog-log-slower-than", 0);
  Run("ACL", "SETUSER", "ann", "on", ">hunter2");
  Run("CONFIG", "SET", "timeout", 0, "REQUIREPASS", "hunter2", "masterauth", "hunter2", "tls-key-file-pass", "hunter2");
  Run("AUTH", "hunter2");
  Run("HELLO", 2, "SETNAME", "auth", "AUTH", "default", "hunter2");
  const std::string log = Run("SLOWLOG", "GET", -1).raw;
  for (const char* word : {"SETUSER", "REQUIREPASS", "HELLO"}) EXPECT_THAT(log, HasSubstr(word));
  EXPECT_THAT(log, Not(HasSubstr("hunter2")));
}

TEST_F(Login, ProtectedModeTurnsOtherMachinesAwayUntilThereIsAPassword) {
  TestClient stranger(server_, "192.0.2.7:4000");
  EXPECT_THAT(stranger.Run("PING"), IsError("DENIED Redis is running in protected mode"));
  EXPECT_TRUE(stranger.closed());
  EXPECT_EQ(InfoField("rejected_connections"), "1");
  EXPECT_THAT(TestClient(server_, "[::1]:4000").Run("PING"), IsStatus("PONG"));

  Run("CONFIG", "SET", "requirepass", "sesame");
  EXPECT_THAT(TestClient(server_, "192.0.2.7:4001").Run("AUTH", "sesame"), IsOk());
  Run("CONFIG", "SET", "requirepass", "", "protected-mode", "no");
  EXPECT_THAT(TestClient(server_, "192.0.2.7:4002").Run("PING"), IsStatus("PONG"));
}

TEST_F(Login, ProtectedSettingsNeedPermission) {
  for (const char* name : {"dir", "dbfilename"}) {
    EXPECT_THAT(Run("CONFIG", "SET", name, "x").text, EndsWith("can't set protected config"));
  }
  Settings settings;
  settings.protected_mode = false;
  settings.enable_protected_configs = Permission::kLocal;
  FakeFileSystem disk;
  TestServer server(clock_, disk, settings);
  TestClient local(server);
  EXPECT_THAT(TestClient(server, "192.0.2.7:4000").Run("CONFIG", "SET", "dbfilename", "x").text,
              EndsWith("can't set protected config"));
  EXPECT_THAT(local.Run("CONFIG", "SET", "dbfilename", "other.rdb"), IsOk());
  EXPECT_THAT(local.Run("SAVE"), IsOk());
  EXPECT_TRUE(disk.Exists("other.rdb"));
}

}  // namespace
}  // namespace ketch
