#include <cerrno>

#include <gmock/gmock.h>

#include "persistence/restart.h"

namespace ketch {
namespace {

// A client counts up in two keys at once, while the server saves and rewrites. What any whole prefix of those
// writes leaves is known, so a restart shows a lost, repeated, reordered or half-applied write alike.
class PowerCut : public RestartTest {
 protected:
  void RunWorkload(
      FakeFileSystem& disk, const Settings& settings, const std::function<void()>& after_start = [] {}) {
    sent_ = acknowledged_ = 0;
    TestServer server(clock_, disk, settings);
    TestClient writer(server);
    TestClient admin(server);
    after_start();
    for (const char* command : {"PING", "BGSAVE", "BGREWRITEAOF", "SAVE", "BGREWRITEAOF", "PING", "PING"}) {
      Write(server, writer);
      admin.Send(command + std::string("\r\n"));
      Write(server, writer);
      // The threads take their turns in any order, and the second write often lands in the middle of the job.
      for (int step = 0; step < 10; ++step) {
        const char* const names[] = {"ketch-aof", "ketch-sync", "ketch-snapshot"};
        OneIn(4) ? server.loop().RunOne() : server.worker(names[random_.Below(3)]).RunOne();
        Collect(server, writer);
      }
      Write(server, writer);
      // One second to get over a failure, and one for the sync.
      for (int second = 0; second < 2; ++second) {
        server.Settle();
        clock_.Advance(Seconds(1));
      }
      server.Settle();
      Collect(server, writer);
    }
  }

  void Write(TestServer& server, TestClient& client) {
    client.Send("MULTI\r\nINCR count\r\nRPUSH list " + std::to_string(++sent_) + "\r\nEXEC\r\n");
    Collect(server, client);
  }

  void Collect(TestServer& server, TestClient& client) {
    server.EndTurn();
    for (Reply reply; !(reply = client.Read()).raw.empty();) {
      if (reply.kind == '*') acknowledged_ = reply.elements[0].integer();
    }
  }

  // How many writes a restart finds.
  int64_t WritesOn(FakeFileSystem disk, const Settings& settings) {
    TestServer server(clock_, disk, settings);
    TestClient client(server);
    int64_t previous = 0;
    const Reply list = client.Run("LRANGE", "list", 0, -1);
    for (const Reply& element : list.elements) {
      EXPECT_TRUE(refusals_expected_ ? element.integer() > previous : element.integer() == previous + 1) << list;
      previous = element.integer();
    }
    EXPECT_THAT(client.Run("INCRBY", "count", 0), IsInteger(std::ssize(list.elements)));
    return std::ssize(list.elements);
  }

  int64_t sent_ = 0;
  int64_t acknowledged_ = 0;
  bool refusals_expected_ = false;
};

TEST_F(PowerCut, AfterAnyOperationLeavesAWholePrefixOfTheAof) {
  for (const AppendFsync policy : {AppendFsync::kAlways, AppendFsync::kEverySecond}) {
    FakeFileSystem disk;
    const Settings settings = WithAof(policy);
    disk.after_each_operation = [&] {
      const int64_t promised = policy == AppendFsync::kAlways ? acknowledged_ : 0;
      EXPECT_GE(WritesOn(disk.AfterPowerCut(), settings), promised);
      EXPECT_GE(WritesOn(disk.AfterPowerCut(&random_), settings), promised);
      if (promised == 0) EXPECT_GE(WritesOn(disk.AfterKill(), settings), acknowledged_);
    };
    RunWorkload(disk, settings);
    EXPECT_EQ(acknowledged_, sent_);
    EXPECT_EQ(WritesOn(disk.AfterPowerCut(), settings), sent_);
  }
}

TEST_F(PowerCut, AfterAnyOperationLeavesTheLastSaveOrTheNext) {
  const Settings settings;
  int64_t saved = 0;
  disk_.after_each_operation = [&] {
    EXPECT_GE(WritesOn(disk_.AfterPowerCut(&random_), settings), saved);
    EXPECT_LE(saved, WritesOn(disk_.AfterPowerCut(), settings));
    saved = WritesOn(disk_.AfterPowerCut(), settings);
  };
  RunWorkload(disk_, settings);
  EXPECT_EQ(saved, 10);
}

TEST_F(PowerCut, FailureOfAnyOperationLosesNothingAcknowledged) {
  refusals_expected_ = true;
  for (int doomed = 0, operations = 1; doomed < operations; ++doomed) {
    SCOPED_TRACE(doomed);
    const Settings settings = WithAof(OneIn(2) ? AppendFsync::kAlways : AppendFsync::kEverySecond);
    FakeFileSystem disk;
    disk.longest_write = 150;
    int next = 0;
    RunWorkload(disk, settings, [&] {
      disk.fault = [&](FakeFileSystem::Operation) { return next++ != doomed ? 0 : OneIn(2) ? ENOSPC : EIO; };
    });
    if (doomed == 0) operations = next;
    EXPECT_GE(acknowledged_, sent_ - 6);
    EXPECT_GE(WritesOn(disk.AfterKill(), settings), acknowledged_);
    EXPECT_GE(WritesOn(disk.AfterPowerCut(), settings), acknowledged_);
  }
}

TEST_F(PowerCut, AfterAFailedSyncAndARestartLeavesNoHole) {
  FakeFileSystem after_kill;
  {
    TestServer server(clock_, disk_, WithAof(AppendFsync::kEverySecond));
    TestClient client(server);
    Write(server, client);
    server.Settle();
    disk_.FailEvery(FakeFileSystem::Operation::kSync, EIO);
    clock_.Advance(Seconds(1));
    server.Settle();
    after_kill = disk_.AfterKill();
  }
  const Settings settings = WithAof(AppendFsync::kAlways);
  TestServer server(clock_, after_kill, settings);
  TestClient client(server);
  Write(server, client);
  server.Settle();
  EXPECT_EQ(WritesOn(after_kill.AfterPowerCut(), settings), 2);
}

}  // namespace
}  // namespace ketch
