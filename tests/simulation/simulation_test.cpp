// KETCH_SEED chooses the first seed, KETCH_SECONDS goes on with further seeds for that long, and KETCH_LOG tells the
// story.

#include <chrono>
#include <cstdlib>
#include <iostream>

#include "ketch/base/log.h"
#include "simulation/world.h"
#include "support/seeded_test.h"

namespace ketch::simulation {
namespace {

class WholeServers : public SeededTest {
 protected:
  WholeServers() { SetLogLevel(std::getenv("KETCH_LOG") != nullptr ? LogLevel::kNotice : LogLevel::kNothing); }
  ~WholeServers() override { SetLogLevel(LogLevel::kNotice); }

  void Simulate(std::unique_ptr<World> (*make)(uint64_t, Coverage&)) {
    constexpr int kSeasons = 4;
    constexpr int kStepsInEach = 80;
    const char* const seconds = std::getenv("KETCH_SECONDS");
    const auto end = std::chrono::steady_clock::now() + Seconds(seconds != nullptr ? std::stoi(seconds) : 0);
    do {
      std::cout << "KETCH_SEED=" << seed_ << std::endl;  // Beforehand, in case of a crash.
      make(seed_, coverage_)->Run(kSeasons, kStepsInEach);
      if (HasFailure()) return;
      ++seed_;
      ++coverage_["runs"];
    } while (std::chrono::steady_clock::now() < end);

    for (const auto& [what, count] : coverage_) std::cout << what << ": " << count << '\n';
    for (const char* what : {"expired_keys", "rdb_saves", "aof_rewrites", "sync_full", "crashes", "counts checked"}) {
      EXPECT_GT(coverage_[what], 0) << what;
    }
  }

  Coverage coverage_;
};

TEST_F(WholeServers, KeepTheInvariantsInAGroup) { Simulate(MakeGroup); }
TEST_F(WholeServers, KeepTheInvariantsInACluster) { Simulate(MakeCluster); }

}  // namespace
}  // namespace ketch::simulation
