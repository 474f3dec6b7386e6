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
  LatencyMonitor(CommandTable& commands, Keyspace& keyspace, const Settings& settings);

  // `event` must outlive the monitor.
  void Record(std::string_view event, std::chrono::nanoseconds duration);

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
  std::map<std::string_view, History> events_;
};

}  // namespace ketch
