#include "ketch/server/startup_log.h"

#include <gmock/gmock.h>

#include "ketch/acl/acl.h"
#include "ketch/config/config_loader.h"
#include "ketch/server/engine.h"
#include "support/captured_log.h"
#include "support/fake_file_system.h"
#include "support/test_server.h"

namespace ketch {
namespace {

struct StartupCase {
  std::string config;
  std::string says;
  std::vector<std::string> ips = {"127.0.0.1", "::1"};
};

void ExpectStartupLogs(const std::vector<StartupCase>& cases) {
  for (const StartupCase& start : cases) {
    ConfigLoader loader;
    loader.ReadText(start.config, "test.conf");
    FakeClock clock;
    FakeFileSystem disk;
    TestServer server(clock, disk, loader.settings());
    Settings settings = loader.settings();
    settings.dir = "/data";
    const std::string log = LogOf([&] {
      LogConfigAndStorage(settings);
      LogAccess(settings, server.engine().acl().users(), start.ips);
    });
    EXPECT_THAT(log, testing::HasSubstr(start.says)) << start.config;
    EXPECT_THAT(log, testing::Not(testing::ContainsRegex("hunter2|[Ee]rror|denied|not listen|can't")));
  }
}

TEST(StartupLog, NamesTheFiles) {
  ExpectStartupLogs({
      {"", "starting with no config file."},
      {"", "The data folder is /data."},
      {"appendonly yes\nappenddirname log", "Every write goes to the AOF in /data/log."},
      {"save 60 1 5 100\ndbfilename a.rdb", "to /data/a.rdb after 60 s and 1 change, or 5 s and 100 changes."},
      {"save ''", "to /data/dump.rdb only on request."},
      {"cluster-enabled yes", "kept in /data/nodes.conf."},
  });
}

TEST(StartupLog, SaysWhatACrashWouldLose) {
  ExpectStartupLogs({
      {"appendonly yes\nappendfsync no", "A crash of Ketch loses no acknowledged write."},
      {"appendonly yes\nappendfsync always", "the machine loses no acknowledged write."},
      {"appendonly yes", "the machine loses about a second of writes."},
      {"appendonly yes\nappendfsync no\nno-appendfsync-on-rewrite yes",
       "the machine loses the writes that the kernel still holds, usually up to 30 seconds of them."},
      {"appendonly yes\nappendfsync always\nno-appendfsync-on-rewrite yes", "no acknowledged write, except during"},
      {"appendfsync always", "of Ketch or of the machine loses all writes since the last snapshot.\n"},
      {"shutdown-on-sigint nosave", "since the last snapshot. So does a stop by SIGINT."},
      {"save ''", "since a snapshot was last requested. So does a stop by SIGTERM or SIGINT."},
      {"replicaof 10.0.0.1 7000\nmasterauth hunter2", "gets what it lacks from 10.0.0.1 port 7000."},
  });
}

TEST(StartupLog, SaysWhoCanConnect) {
  const std::vector<std::string> all = {"0.0.0.0", "::"};
  ExpectStartupLogs({
      {"protected-mode no", "Only clients on this machine can connect."},
      {"protected-mode no\nport 0", "Only clients on this machine can connect.", {}},
      {"", "protected mode turns others away", all},
      {"user default off nopass", "protected mode turns others away", all},
      {"protected-mode no", "# Clients on other machines can connect, without a password.", all},
      {"protected-mode no\nport 0\ntls-port 1", "* Clients on other machines can connect.", all},
      {"requirepass hunter2", "* Clients on other machines can connect.", {"127.0.0.1", "10.0.0.1"}},
      {"tls-port 1", "On the TLS port a client needs a trusted certificate.\n"},
      {"tls-port 1\ntls-auth-clients optional\ntls-auth-clients-user CN", "no certificate. A certificate logs in"},
      {"cluster-enabled yes\nrequirepass hunter2",
       "bus is on port 16379 of the same addresses, and needs no password."},
  });
}

TEST(StartupLog, SaysWhoNeedsAPassword) {
  ExpectStartupLogs({
      {"", "The default user needs no password."},
      {"requirepass hunter2", "The default user needs a password."},
      {"user default on >hunter2", "The default user needs a password."},
      {"user default off", "No password opens the default user."},
      {"user a on >hunter2\nuser b off nopass\nuser c on", "1 other ACL user can log in, with a password."},
      {"user a on >hunter2\nuser b on nopass", "2 other ACL users can log in, 1 of them with any password."},
  });
}

TEST(StartupLog, GivesAUrlOfTheStatusPageThatOpens) {
  ExpectStartupLogs({
      {"metrics-port 9121", "at http://127.0.0.1:9121/ and needs no password.\n"},
      {"metrics-port 9121", "at http://[::1]:9121/ and needs no password. Other machines can read it too.", {"::"}},
      {"metrics-port 9121\nport 0\nbind -::1 10.0.0.1", "at http://10.0.0.1:9121/ and", {}},
  });
}

}  // namespace
}  // namespace ketch
