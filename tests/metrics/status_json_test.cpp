#include "ketch/server/status_json.h"

#include <gmock/gmock.h>

#include "ketch/metrics/info_json.h"
#include "ketch/persistence/persistence.h"
#include "ketch/server/engine.h"
#include "support/fake_file_system.h"
#include "support/test_server.h"

namespace ketch {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

class StatusJsonTest : public testing::Test {
 protected:
  StatusJsonTest() { settings_.save.clear(); }

  void Start() {
    client_.reset();
    status_.reset();
    server_.reset();
    server_.emplace(clock_, disk_, settings_);
    status_.emplace(server_->engine());
    client_.emplace(*server_);
  }

  template <typename... Word>
  Reply Run(const Word&... words) {
    server_->Settle();
    return client_->Run(words...);
  }

  std::string Status(std::string_view known_layout = "") { return status_->RenderStatus(known_layout); }

  std::string LayoutTag() {
    const std::string status = Status();
    const size_t start = status.find(R"("tag":")") + 7;
    return status.substr(start, status.find('"', start) - start);
  }

  FakeClock clock_;
  FakeFileSystem disk_;
  Settings settings_;
  std::optional<TestServer> server_;
  std::optional<StatusJson> status_;
  std::optional<TestClient> client_;
};

TEST(WriteInfoAsJson, TakesOnlyTheFieldsThatItNames) {
  JsonWriter json;
  json.Object([&] {
    WriteInfoAsJson(
        "# Server\r\nrun_id:123\r\nconfig_file:/etc/a\r\nkeyspace_hits:7\r\nrole:master\r\nslave_priority:1\r\n"
        "slave0:ip=::1,port=2,state=online,offset=3,lag=4,io-thread=0\r\ncmdstat_client|id:calls=5,usec=6,x=7\r\n",
        json);
  });
  EXPECT_EQ(json.Take(), R"({"info":{"run_id":"123","keyspace_hits":7,"role":"master"},)"
                         R"("replicas":[{"ip":"::1","port":2,"state":"online","offset":3,"lag":4}],)"
                         R"("commands":{"client|id":{"calls":5,"usec":6}}})");
}

TEST_F(StatusJsonTest, ShowsNothingThatIsSecret) {
  settings_.requirepass = settings_.masterauth = "secret";
  settings_.command_renames.push_back({"set", "secret-set", ""});
  Start();
  Run("AUTH", "secret");
  Run("CLIENT", "SETNAME", "secret");
  Run("secret-set", "secret", "secret");
  Run("EVAL", "return redis.error_reply('secret secret')", 0);
  EXPECT_THAT(Status(), AllOf(HasSubstr(R"("set":{"calls":1,)"), Not(HasSubstr("secret"))));
}

TEST_F(StatusJsonTest, LookingChangesNoStatistic) {
  Start();
  Run("GET", "a");
  const auto statistics = [&] {
    return server_->engine().info().Render(std::array<std::string_view, 3>{"stats", "commandstats", "latencystats"});
  };
  const std::string before = statistics();
  EXPECT_THAT(Status(), HasSubstr(R"("keyspace_misses":1,)"));
  EXPECT_EQ(statistics(), before);
}

TEST_F(StatusJsonTest, LatencyIsOneHistogramOfAllCommands) {
  Start();
  Run("GET", "a");
  Run("PING");
  EXPECT_THAT(Status(), AllOf(HasSubstr(R"("latency":[[0,2]])"), HasSubstr(R"("resets":0,)")));
  Run("CONFIG", "RESETSTAT");
  EXPECT_THAT(Status(), AllOf(HasSubstr(R"("latency":[[0,1]])"), HasSubstr(R"("resets":1,)")));
  Run("CONFIG", "SET", "latency-tracking", "no");
  EXPECT_THAT(Status(), Not(HasSubstr(R"("latency")")));
}

TEST_F(StatusJsonTest, TellsHowFarALoadHasCome) {
  settings_.appendonly = true;
  Start();
  for (int key = 0; key < 50; ++key) Run("SET", key, "b");
  clock_.SimulateWork(Milliseconds(10));
  Start();
  ASSERT_TRUE(server_->engine().persistence().loading());
  EXPECT_THAT(Status(), ContainsRegex(R"("loading":1,"loading_loaded_bytes":[0-9]+,"loading_total_bytes":[1-9])"));
}

TEST_F(StatusJsonTest, StrangersNeedAnAddressNoPasswordAndNoProtectedMode) {
  const auto open_with = [&](std::vector<std::string> bind, bool protected_mode, std::string password) {
    settings_.bind = std::move(bind);
    settings_.protected_mode = protected_mode;
    settings_.requirepass = std::move(password);
    Start();
    return Status().find(R"("open_to_strangers":true)") != std::string::npos;
  };
  EXPECT_TRUE(open_with({"127.0.0.1", "10.0.0.1"}, false, ""));
  EXPECT_FALSE(open_with({"127.0.0.1", "-::1"}, false, ""));
  EXPECT_FALSE(open_with({"*"}, true, ""));
  EXPECT_FALSE(open_with({"*"}, false, "word"));
}

TEST_F(StatusJsonTest, LayoutIsSentOnlyWhenItHasChanged) {
  settings_.cluster_enabled = true;
  Start();
  Run("CLUSTER", "ADDSLOTSRANGE", 10, 19);
  EXPECT_THAT(Status(), HasSubstr(R"("owners":[10,-1,10,0,16364,-1],"migrating":[],"importing":[])"));
  const std::string tag = LayoutTag();
  EXPECT_THAT(Status(tag), AllOf(HasSubstr(R"("cluster":{"up":false,)"), Not(HasSubstr("owners"))));
  Run("CLUSTER", "ADDSLOTS", 16383);
  EXPECT_THAT(Status(tag), HasSubstr(R"("owners":[10,-1,10,0,16363,-1,1,0])"));
  EXPECT_THAT(status_->ClusterHealth(), HasSubstr("cluster_state:fail\r\ncluster_slots_assigned:11\r\n"));
}

}  // namespace
}  // namespace ketch
