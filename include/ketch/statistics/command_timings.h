#pragma once

#include <memory>
#include <vector>

#include "ketch/config/config.h"
#include "ketch/dispatch/dispatcher.h"
#include "ketch/dispatch/info.h"
#include "ketch/statistics/command_log.h"
#include "ketch/statistics/duration_histogram.h"
#include "ketch/statistics/latency_monitor.h"

namespace ketch {

// Decides which runs of a command are timed, and turns those times into INFO's commandstats and latencystats,
// COMMANDLOG and LATENCY. A command whose work is constant is timed by sample, and each sample stands for the runs
// before it.
class CommandTimings final : private TimingListener {
 public:
  CommandTimings(Config& config, Dispatcher& dispatcher, Info& info);
  ~CommandTimings();

  LatencyMonitor& latency() { return latency_; }

  // Of all commands together.
  DurationHistogram CombinedHistogram() const;

 private:
  struct SlowRuns {
    void Add(const SlowRuns& other);

    uint64_t count = 0;
    std::chrono::nanoseconds time{};
    std::chrono::nanoseconds longest{};
  };

  struct Tally {
    uint64_t calls = 0;  // That the figures below account for.
    std::chrono::nanoseconds time{};
    std::unique_ptr<DurationHistogram> histogram;
    SlowRuns slow;
  };

  void OnTimed(const Call& call, std::chrono::nanoseconds duration) override;
  Tally& TallyOf(const RegisteredCommand& command);
  void Reset();

  void WriteCommands(InfoWriter& out);
  void WriteSlowRuns(InfoWriter& out) const;
  void WritePercentiles(InfoWriter& out);
  void ShowHistograms(Call& call);

  Dispatcher& dispatcher_;
  CommandLog log_;
  LatencyMonitor latency_;
  std::vector<Tally> tallies_;  // By command id.
  Random random_{0};            // Only to keep samples out of step with a client's own rhythm.
};

}  // namespace ketch
