#include "replication/machines.h"
#include "support/captured_log.h"

namespace ketch {
namespace {

class SyncProgress : public ReplicationTest {
 protected:
  std::string LogOfSync(std::string_view diskless, Milliseconds delay) {
    Machine& primary = Add();
    primary.Run("CONFIG", "SET", "rdbcompression", "no", "repl-diskless-sync", diskless);
    for (int key = 0; key < 100; ++key) primary.Run("SET", key, std::string(100'000, 'v'));
    network_.set_delay(delay, delay);
    return LogOf([&] {
      Machine& replica = Add();
      replica.Follow(primary);
      EXPECT_TRUE(CatchesUp(replica, primary));
    });
  }
};

TEST_F(SyncProgress, SlowSyncOfAKnownSizeLogsHowFarItIs) {
  EXPECT_THAT(LogOfSync("no", Milliseconds(300)),
              testing::ContainsRegex(R"(from the primary: [0-9]+% \([0-9.]+ MiB of 9.5 MiB\), about [0-9]+ s left)"));
}

TEST_F(SyncProgress, SizeOfAStreamedSnapshotIsEstimatedFromItsKeys) {
  EXPECT_THAT(
      LogOfSync("yes", Milliseconds(300)),
      testing::ContainsRegex(R"(from the primary: [0-9]+% \([0-9.]+ MiB of about 9.[0-9] MiB\), about [0-9]+ s left)"));
}

TEST_F(SyncProgress, QuickSyncLogsOnlyItsEnd) {
  EXPECT_THAT(LogOfSync("yes", Milliseconds(1)),
              testing::AllOf(testing::HasSubstr("Finished with success"), testing::Not(testing::HasSubstr("so far"))));
}

}  // namespace
}  // namespace ketch
