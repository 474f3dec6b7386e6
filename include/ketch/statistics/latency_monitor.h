#pragma once

#include <deque>
#include <map>
#include <string_view>

#include "ketch/base/clock.h"
#include "ketch/dispatch/call.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/keyspace/keyspace.h"

namespace ketch {

struct Settings;

// LATENCY: when and for how long each kind of event held the loop beyond latency-monitor-threshold.
class LatencyMonitor {
 public:
  LatencyMonitor(CommandTable& commands, Keyspace& keyspace, const Settings& settings, const Clock& clock);

  // `event` must outlive the monitor.
  void Record(std::string_view event, std::chrono::nanoseconds duration);

  // Records its own lifetime.
  class [[nodiscard]] Stopwatch {
   public:
    Stopwatch(LatencyMonitor& monitor, std::string_view event);
    ~Stopwatch();
    Stopwatch(const Stopwatch&) = delete;
    Stopwatch& operator=(const Stopwatch&) = delete;

   private:
    LatencyMonitor& monitor_;
    std::string_view event_;
    SteadyTime began_;
  };

 private:
  struct Spike {
    int64_t second;
    int64_t milliseconds;
  };
  struct History {
    std::deque<Spike> spikes;  // The worst of each second, oldest first.
    int64_t worst_ever = 0;
  };

  void Latest(Call& call) const;
  void ShowHistory(Call& call) const;
  void Graph(Call& call) const;
  void Doctor(Call& call) const;
  void Reset(Call& call);

  Keyspace& keyspace_;
  const Settings& settings_;
  const Clock& clock_;
  std::map<std::string_view, History> events_;
};

}  // namespace ketch
