#include "ketch/base/operator_error.h"
#include "ketch/config/config_loader.h"
#include "ketch/server/engine.h"
#include "support/command_test.h"
#include "support/fake_file_system.h"

namespace ketch {
namespace {

class RenameCommand : public testing::Test {
 protected:
  void Start(std::string_view lines) {
    client_.reset();
    server_.reset();
    ConfigLoader loader;
    loader.ReadText(Concat({"appendonly yes\nappendfsync always\n", lines}), "my.conf");
    server_.emplace(clock_, disk_, loader.settings());
    server_->Settle();
    client_.emplace(*server_);
  }

  std::string FaultOf(std::string_view lines) {
    try {
      Start(lines);
      return "none";
    } catch (const OperatorError& error) {
      return error.what();
    }
  }

  FakeClock clock_;
  FakeFileSystem disk_;
  std::optional<TestServer> server_;
  std::optional<TestClient> client_;
};

TEST_F(RenameCommand, ClientsAndScriptsKnowOnlyTheNewName) {
  Start("rename-command SET P\nrename-command config \"\"\nrename-command client Who");
  EXPECT_THAT(client_->Run("SET", "k", 1), IsError("ERR unknown command 'SET'"));
  EXPECT_THAT(client_->Run("p", "k", 1), IsOk());
  EXPECT_THAT(client_->Run("Q", "k", 1), IsError("ERR unknown command 'Q'"));
  EXPECT_THAT(client_->Run("WHO", "SETNAME", "me"), IsOk());
  EXPECT_THAT(client_->Run("CONFIG", "GET", "dir"), IsError("ERR unknown command 'CONFIG'"));
  EXPECT_THAT(client_->Run("", "GET", "dir"), IsError("ERR unknown command ''"));
  EXPECT_THAT(client_->Run("COMMAND", "LIST", "FILTERBY", "PATTERN", "config*"), IsTexts({}));
  EXPECT_THAT(client_->Run("EVAL", "return redis.call('set', 'k', 2)", 0), IsError("ERR Unknown Redis command"));
  EXPECT_THAT(client_->Run("EVAL", "return redis.call('p', 'k', 2)", 0), IsOk());
}

TEST_F(RenameCommand, LogLoadsWhateverTheNamesAreThen) {
  const std::string_view renamed = "rename-command RPUSH add";
  Start(renamed);
  client_->Run("add", "list", "a", "b");
  client_->Run("EVAL", "redis.call('add', 'list', 'c')", 0);
  client_->Run("MULTI");
  client_->Run("add", "list", "d");
  client_->Run("EXEC");
  for (const std::string_view lines : {renamed, {""}, {"rename-command RPUSH \"\""}}) {
    Start(lines);
    EXPECT_THAT(client_->Run("LRANGE", "list", 0, -1), IsTexts({"a", "b", "c", "d"})) << lines;
  }
}

TEST_F(RenameCommand, CommandsOfRedisAreReplayedUnderTheirNewNames) {
  Start("rename-command SET put");
  Client primary(server_->engine().dispatcher().clients(), nullptr, Client::Role::kReplay);
  server_->engine().dispatcher().Receive(primary, TestClient::Encode({"put", "k", "v"}));
  EXPECT_EQ(client_->Run("GET", "k").text, "v");
}

TEST_F(RenameCommand, AclRulesKeepToTheOldName) {
  Start("rename-command SET put\nuser default on nopass ~* +@all -set");
  EXPECT_THAT(client_->Run("put", "k", "v"), IsError("NOPERM User default has no permissions to run the 'set'"));
  EXPECT_THAT(client_->Run("ACL", "SETUSER", "default", "+set"), IsOk());
  EXPECT_THAT(client_->Run("put", "k", "v"), IsOk());
}

TEST_F(RenameCommand, SlipIsRefusedWithItsLine) {
  EXPECT_EQ(FaultOf("rename-command FLUSHAL \"\""), "my.conf, line 3: there is no command named \"FLUSHAL\" to rename");
  EXPECT_EQ(FaultOf("rename-command TRIMSLOTS \"\""), "none");
  EXPECT_THAT(FaultOf("rename-command GET SET"),
              testing::HasSubstr("line 3: the new name of \"GET\" is that of another"));
  EXPECT_THAT(FaultOf("rename-command FLUSHALL wipe\nrename-command FLUSHDB FLUSHALL"),
              testing::HasSubstr("line 4: the AOF and replicas could take \"FLUSHALL\" for another command"));
  EXPECT_THAT(FaultOf("rename-command GET"),
              testing::HasSubstr("line 3: rename-command takes a command and its new name"));
}

}  // namespace
}  // namespace ketch
