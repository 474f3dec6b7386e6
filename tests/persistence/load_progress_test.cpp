#include <set>

#include <gmock/gmock.h>

#include "ketch/persistence/aof_repair.h"
#include "ketch/persistence/persistence.h"
#include "ketch/persistence/rdb_conversion.h"
#include "ketch/server/engine.h"
#include "ketch/server/trial_load.h"
#include "persistence/restart.h"
#include "support/captured_log.h"

namespace ketch {
namespace {

class LoadProgress : public RestartTest {
 protected:
  // Leaves 4 MB in an AOF, and in an RDB file.
  LoadProgress() {
    TestServer server(clock_, disk_, WithAof());
    TestClient client(server);
    client.Run("CONFIG", "SET", "rdbcompression", "no");
    for (int key = 0; key < 40; ++key) client.Run("SETRANGE", key, 0, std::string(100'000, 'v'));
    client.Run("SAVE");
    log_ = DataSet::OfAof(disk_, {"appendonlydir", "appendonly.aof"});
  }

  // Each turn of the loop takes `turn`.
  std::string LogOfStart(const Settings& settings, Milliseconds turn) {
    clock_.SimulateWork(Milliseconds(3));
    return LogOf([&] {
      TestServer server(clock_, disk_, settings);
      for (; server.engine().persistence().loading(); server.EndTurn()) clock_.Advance(turn);
    });
  }

  // The phases that `work` has reported on again and again, and nearly to their end.
  static std::set<std::string> PhasesOf(FunctionRef<void(const OnProgress&)> work) {
    std::map<std::string, int> reports;
    std::set<std::string> phases;
    work([&](std::string_view phase, uint64_t done, uint64_t total) {
      EXPECT_LE(done, total);
      if (++reports[std::string(phase)] > 10 && done > total * 9 / 10) phases.emplace(phase);
    });
    return phases;
  }

  DataSet log_;
};

TEST_F(LoadProgress, LongLoadLogsPercentAmountAndTimeLeft) {
  for (const Settings& settings : {Settings(), WithAof()}) {
    EXPECT_THAT(LogOfStart(settings, Seconds(2)),
                testing::ContainsRegex(R"((Loading: [0-9]+% \([0-9.]+ MiB of 3.8 MiB\), about [0-9]+ s left. )"
                                       R"([0-9]+ keys so far.*){2})"));
  }
}

TEST_F(LoadProgress, ShortLoadLogsOnlyItsEnd) {
  EXPECT_THAT(LogOfStart(WithAof(), Milliseconds(1)),
              testing::AllOf(testing::HasSubstr("DB loaded"), testing::Not(testing::HasSubstr("Loading:"))));
}

TEST_F(LoadProgress, EachLongPhaseOfACheckReports) {
  using testing::ElementsAre;
  EXPECT_THAT(PhasesOf([&](auto& hear) { CheckDataFiles(disk_, log_.files, {.on_progress = hear}); }),
              ElementsAre("Checking"));
  EXPECT_THAT(PhasesOf([&](auto& hear) { TryLoading(disk_, log_.files, 0, false, hear); }), ElementsAre("Loading"));
  EXPECT_THAT(PhasesOf([&](auto& hear) {
                ConvertRdb(disk_, {"dump.rdb", "new.rdb", rdb::kRedis70, false, hear});
              }),
              ElementsAre("Checking", "Converting"));
  EXPECT_THAT(PhasesOf([&](auto& hear) { CopyLog(disk_, log_, std::nullopt, "copy", hear); }), ElementsAre("Copying"));
  EXPECT_THAT(PhasesOf([&](auto& hear) { MarkInexact(disk_, log_, {1, 0}, hear); }), ElementsAre("Copying"));
  EXPECT_THAT(PhasesOf([&](auto& hear) { CutLog(disk_, log_, {1, 0}, hear); }), ElementsAre("Copying", "Counting"));
}

}  // namespace
}  // namespace ketch
