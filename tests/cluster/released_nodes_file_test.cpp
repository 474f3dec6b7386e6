#include <string>

#include <gmock/gmock.h>

#include "ketch/base/text.h"
#include "support/fake_file_system.h"
#include "support/test_server.h"

namespace ketch {
namespace {

// As Ketch 0.1.0 wrote it. It must never be changed.
constexpr const char* kReleasedNodesFile =
    "6c91c2cd68ef5ab217072c3d59e4da608c49d078 "
    "127.0.0.1:19143@29143,first.example,tls-port=0,shard-id=3b865fd2dce8faabb0930424e8847e578d460681 myself,master"
    " - 0 0 0 connected 0-99 200-8191 [5->-38e024cda36f1d89226aa510cd75c2056da12524] "
    "[150-<-38e024cda36f1d89226aa510cd75c2056da12524]\n"
    "38e024cda36f1d89226aa510cd75c2056da12524 "
    "127.0.0.1:12851@22851,,tls-port=0,shard-id=45f1708e90cbcddfd11dae0bdb975d871a5501f3 master - 0 1798057551956 2"
    " connected 100-199 8192-16383\n"
    "58ea3b2685c2ee523cca0da6d537926de93d7727 "
    "127.0.0.1:11750@21750,,tls-port=0,shard-id=3b865fd2dce8faabb0930424e8847e578d460681 slave "
    "6c91c2cd68ef5ab217072c3d59e4da608c49d078 0 1798057552988 0 connected\n"
    "vars currentEpoch 2 lastVoteEpoch 0\n";

TEST(ReleasedNodesFile, LoadsWhole) {
  FakeClock clock;
  FakeFileSystem disk;
  disk.Put("nodes.conf", kReleasedNodesFile);
  Settings settings;
  settings.cluster_enabled = true;
  TestServer server(clock, disk, settings);
  TestClient client(server);

  const std::string first = "6c91c2cd68ef5ab217072c3d59e4da608c49d078";
  const std::string second = "38e024cda36f1d89226aa510cd75c2056da12524";
  EXPECT_THAT(client.Run("CLUSTER", "MYID"), IsBulk(first));
  EXPECT_THAT(client.Run("CLUSTER", "MYSHARDID"), IsBulk("3b865fd2dce8faabb0930424e8847e578d460681"));
  EXPECT_THAT(client.Run("CLUSTER", "INFO").text, testing::HasSubstr("cluster_current_epoch:2"));
  const std::string nodes = client.Run("CLUSTER", "NODES").text;
  for (const std::string& part :
       {Concat({" 0-99 200-8191 [5->-", second, "] [150-<-", second, "]\n"}), second + " 127.0.0.1:12851@22851",
        std::string(" 100-199 8192-16383\n"), " slave " + first}) {
    EXPECT_THAT(nodes, testing::HasSubstr(part));
  }
}

}  // namespace
}  // namespace ketch
