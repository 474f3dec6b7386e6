#include "support/command_test.h"

namespace ketch {
namespace {

class ClientCommands : public CommandTest {
 protected:
  TestClient other_{server_};
};

TEST_F(ClientCommands, KillTakesThoseThatMeetEveryFilterAndSparesTheCaller) {
  TestClient subscriber(server_);
  subscriber.Run("SUBSCRIBE", "a");
  EXPECT_THAT(Run("CLIENT", "KILL", "TYPE", "pubsub", "MAXAGE", 1), IsInteger(0));
  EXPECT_THAT(Run("CLIENT", "KILL", "TYPE", "normal"), IsInteger(1));
  EXPECT_TRUE(other_.closed());
  EXPECT_FALSE(subscriber.closed());
  EXPECT_THAT(Run("CLIENT", "KILL", "10.0.0.1:1"), IsError("ERR No such client"));
  EXPECT_THAT(Run("CLIENT", "KILL", "ID", Run("CLIENT", "ID").text, "SKIPME", "no"), IsInteger(1));
  EXPECT_TRUE(client_.closed());
}

TEST_F(ClientCommands, RepliesCanBeSkippedOrSwitchedOff) {
  client_.Send("CLIENT REPLY SKIP\nINCR n\nINCR n\nCLIENT REPLY OFF\nINCR n\nNOPE\nCLIENT REPLY ON\n");
  EXPECT_THAT(Run("GET", "n"), IsInteger(2));
  EXPECT_THAT(client_.Read(), IsOk());
  EXPECT_THAT(client_.Read(), IsBulk("3"));
}

TEST_F(ClientCommands, NoTouchSparesIdleTimeFromAllButTouch) {
  Run("SET", "k", "v");
  Advance(Seconds(5));
  Run("CLIENT", "NO-TOUCH", "ON");
  Run("GET", "k");
  EXPECT_THAT(Run("OBJECT", "IDLETIME", "k"), IsInteger(5));
  Run("TOUCH", "k");
  EXPECT_THAT(Run("OBJECT", "IDLETIME", "k"), IsInteger(0));
}

TEST_F(ClientCommands, WritePauseHoldsWritesAndExpiryButNotReads) {
  Run("SET", "brief", "v", "PX", 5);
  Run("CLIENT", "PAUSE", 1000, "WRITE");
  EXPECT_THAT(other_.Run("SET", "k", "v"), IsSilence());
  Advance(Milliseconds(10));
  EXPECT_THAT(Run("MGET", "k", "brief"), IsArray({IsNil(), IsNil()}));
  EXPECT_EQ(InfoField("expired_keys"), "0");
  Run("CLIENT", "UNPAUSE");
  EXPECT_THAT(other_.Read(), IsOk());
  EXPECT_EQ(InfoField("expired_keys"), "1");
}

TEST_F(ClientCommands, FullPauseEndsByItselfAndIsNeverShortened) {
  client_.Send("MULTI\nCLIENT PAUSE 100\nCLIENT PAUSE 10 WRITE\nEXEC\n");
  EXPECT_THAT(other_.Run("PING"), IsSilence());
  Advance(Milliseconds(99));
  EXPECT_THAT(other_.Read(), IsSilence());
  Advance(Milliseconds(1));
  EXPECT_THAT(other_.Read(), IsStatus("PONG"));
}

TEST_F(ClientCommands, UnblockEndsAWaitWithANullOrAnError) {
  const std::string id = other_.Run("CLIENT", "ID").text;
  EXPECT_THAT(Run("CLIENT", "UNBLOCK", id), IsInteger(0));
  other_.Send("BLPOP a 0\nBLPOP a 0\n");
  EXPECT_THAT(Run("CLIENT", "UNBLOCK", id), IsInteger(1));
  EXPECT_THAT(other_.Read(), IsRaw("*-1\r\n"));
  Run("CLIENT", "UNBLOCK", id, "ERROR");
  EXPECT_THAT(other_.Read(), IsError("UNBLOCKED"));
}

}  // namespace
}  // namespace ketch
