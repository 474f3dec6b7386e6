#include "support/command_test.h"

namespace ketch {
namespace {

class ImportModeTest : public CommandTest {
 protected:
  ImportModeTest() {
    Run("CONFIG", "SET", "import-mode", "yes");
    source_.Run("CLIENT", "IMPORT-SOURCE", "ON");
  }

  TestClient source_{server_};
};

TEST_F(ImportModeTest, OnlyTheSourceSeesExpiredKeysAndNoneGoesUntilTheEnd) {
  source_.Run("SET", "counter", 1, "PX", 5);
  source_.Run("SET", "late", 1, "PXAT", 1);
  Advance(Seconds(1));
  EXPECT_THAT(Run("MGET", "counter", "late"), IsArray({IsNil(), IsNil()}));
  EXPECT_THAT(source_.Run("INCR", "counter"), IsInteger(2));
  EXPECT_THAT(source_.Run("EVAL", "redis.call('PING') return redis.call('PERSIST', 'counter')", 0), IsInteger(1));
  EXPECT_THAT(Run("DBSIZE"), IsInteger(2));

  Run("CONFIG", "SET", "import-mode", "no");
  EXPECT_THAT(Run("DBSIZE"), IsInteger(1));
  EXPECT_THAT(Run("GET", "counter"), IsBulk("2"));
  EXPECT_THAT(Run("CLIENT", "IMPORT-SOURCE", "ON"), IsError("ERR Server is not in import mode"));
  EXPECT_THAT(source_.Run("CLIENT", "IMPORT-SOURCE", "OFF"), IsOk());
}

TEST_F(ImportModeTest, AnotherClientsWriteStartsFromNothing) {
  source_.Run("SET", "counter", 5, "PXAT", 1);
  EXPECT_THAT(Run("INCR", "counter"), IsInteger(1));
}

TEST_F(ImportModeTest, SourceCanEndTheModeInItsOwnTransaction) {
  source_.Send("MULTI\nSET late 1 PXAT 1\nCONFIG SET import-mode no\nEXEC\n");
  EXPECT_THAT(Run("GET", "late"), IsNil());
  EXPECT_THAT(Run("DBSIZE"), IsInteger(0));
}

TEST_F(ImportModeTest, FullMemoryRefusesWritesInsteadOfEvicting) {
  source_.Run("SET", "kept", 1);
  Run("CONFIG", "SET", "maxmemory", 1, "maxmemory-policy", "allkeys-lru");
  EXPECT_THAT(source_.Run("SET", "more", 1), IsError("OOM"));
  EXPECT_THAT(Run("GET", "kept"), IsBulk("1"));
  Run("CONFIG", "SET", "maxmemory", 0);
}

}  // namespace
}  // namespace ketch
