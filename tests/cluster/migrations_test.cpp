#include "cluster/cluster_fixture.h"

namespace ketch {
namespace {

class Migrate : public ClusterTest {
 protected:
  Migrate() {
    settings_.cluster_enabled = false;
    Add();
    Add();
  }

  Reply Run(const std::string& key, std::vector<std::string> options = {}) {
    options.insert(options.begin(), {"MIGRATE", target().ip, "6379", key, "0", "1000"});
    return Await(*source().client, options);
  }

  // The keys leave, and their answer has yet to come.
  void Begin(const std::string& key) {
    network_.set_delay(Milliseconds(10), Milliseconds(10));
    ASSERT_THAT(source()("MIGRATE", target().ip, 6379, key, 0, 1000), IsSilence());
  }

  Machine& source() { return at(0); }
  Machine& target() { return at(1); }
};

TEST_F(Migrate, MovesValuesWithTheirDeadlines) {
  source()("SET", "string", "v", "PX", 5000);
  source()("HSETEX", "hash", "PX", 7000, "FIELDS", 1, "f", "v");
  source()("XADD", "stream", "*", "f", "v");
  const auto before = source().server->Contents();
  EXPECT_THAT(Run("", {"KEYS", "string", "hash", "missing", "stream", "hash"}), IsOk());
  EXPECT_EQ(target().server->Contents(), before);
  EXPECT_THAT(source()("DBSIZE"), IsInteger(0));
  EXPECT_THAT(Run("string"), IsStatus("NOKEY"));
}

TEST_F(Migrate, KeepsWhatTheTargetRefusesAndMovesTheRest) {
  source()("MSET", "a", "new", "b", "new");
  target()("SET", "a", "old");
  EXPECT_THAT(Run("", {"KEYS", "a", "b"}), IsError("ERR Target instance replied with error: BUSYKEY"));
  EXPECT_THAT(source()("MGET", "a", "b"), IsTexts({"new", "(nil)"}));
  EXPECT_THAT(Run("a", {"COPY", "REPLACE"}), IsOk());
  EXPECT_THAT(source()("GET", "a"), IsBulk("new"));
  EXPECT_THAT(target()("MGET", "a", "b"), IsTexts({"new", "new"}));
}

TEST_F(Migrate, KeepsTheKeyIfTheDatabaseOrTheTargetIsNotThere) {
  source()("SET", "a", "v");
  EXPECT_THAT(Await(*source().client, {"MIGRATE", target().ip, "6379", "a", "99", "1000"}),
              IsError("ERR Target instance"));
  network_.Freeze(target().ip);
  EXPECT_THAT(Run("a", {"REPLACE"}), IsError("IOERR error or timeout reading"));
  network_.Freeze(target().ip, false);
  CutPower(target());
  EXPECT_THAT(Run("a"), IsError("IOERR error or timeout connecting"));
  EXPECT_THAT(source()("GET", "a"), IsBulk("v"));
}

TEST_F(Migrate, MakesOnlyTheWritersOfItsKeysWait) {
  source()("SET", "a", "1");
  Begin("a");
  TestClient other(*source().server);
  EXPECT_THAT(other.Run("GET", "a"), IsBulk("1"));
  EXPECT_THAT(other.Run("SET", "b", "1"), IsOk());
  EXPECT_THAT(other.Run("APPEND", "a", "2"), IsSilence());
  network_.RunFor(Seconds(1));
  EXPECT_THAT(other.Read(), IsInteger(1));
  EXPECT_THAT(target()("GET", "a"), IsBulk("1"));
}

TEST_F(Migrate, SendsAgainWhatAScriptHasChangedOrDeletedInFlight) {
  for (const auto& [script, left] :
       {std::pair{"redis.call('INCR', 'a')", IsBulk("2")}, {"redis.call('DEL', 'a')", IsNil()}}) {
    target()("FLUSHALL");
    source()("SET", "a", "1");
    Begin("a");
    TestClient(*source().server).Run("EVAL", script, 0);
    network_.RunFor(Seconds(1));
    EXPECT_THAT(source().client->Read(), IsOk());
    EXPECT_THAT(source()("DBSIZE"), IsInteger(0));
    EXPECT_THAT(target()("GET", "a"), left);
  }
}

TEST_F(Migrate, FinishesWithoutAClientThatHasGone) {
  source()("SET", "a", "1");
  Begin("a");
  source().client = std::make_unique<TestClient>(*source().server);
  network_.RunFor(Seconds(1));
  EXPECT_THAT(source()("DBSIZE"), IsInteger(0));
  EXPECT_THAT(target()("GET", "a"), IsBulk("1"));
}

TEST_F(Migrate, TellsTheAofOfTheDeletion) {
  source()("CONFIG", "SET", "appendfsync", "always", "appendonly", "yes");
  source()("MSET", "a", "1", "b", "2");
  ASSERT_THAT(Run("a"), IsOk());
  CutPower(source());
  source().settings.appendonly = true;
  Start(source());
  EXPECT_THAT(source()("KEYS", "*"), IsTexts({"b"}));
}

TEST_F(Migrate, SaysThatItCannotWaitInATransaction) {
  source()("MULTI");
  source()("MIGRATE", target().ip, 6379, "a", 0, 1000);
  EXPECT_THAT(source()("EXEC"), IsArray({IsError("ERR MIGRATE waits for its target")}));
}

}  // namespace
}  // namespace ketch
