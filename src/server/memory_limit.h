#pragma once

#include <cstddef>
#include <functional>
#include <optional>

#include "ketch/base/timers.h"
#include "ketch/config/config.h"
#include "ketch/dispatch/dispatcher.h"
#include "ketch/dispatch/info.h"
#include "ketch/keyspace/evictor.h"
#include "ketch/statistics/latency_monitor.h"

namespace ketch {

// Holds the server to maxmemory: it evicts before commands, and refuses those that need memory when nothing can go.
class MemoryLimit final : private Gate {
 public:
  // `uncounted` gives the bytes that are on their way out of the server. To evict on their account would only add more.
  MemoryLimit(Config& config, Dispatcher& dispatcher, Info& info, Timers& timers, LatencyMonitor& latency,
              std::function<size_t()> used, std::function<size_t()> uncounted);

 private:
  enum class Result { kFits, kSliceOver, kFull };

  Verdict Check(Client& client, const Request& request, Origin origin) override;
  void ApplySettings();
  void Tick();

  size_t CountedMemory() const;
  Result EvictDownTo(size_t target);
  Milliseconds TimeOverLimit() const;

  Dispatcher& dispatcher_;
  Keyspace& keyspace_;
  const Settings& settings_;
  LatencyMonitor& latency_;
  std::function<size_t()> used_;
  std::function<size_t()> uncounted_;
  Evictor evictor_;
  Timer timer_;

  // When far more must go than one slice can evict, the timer works that off, and commands only make room for
  // themselves. This is the level that they keep to meanwhile, or else 0.
  size_t interim_limit_ = 0;

  std::optional<Time> over_limit_since_;
  Milliseconds earlier_time_over_limit_{};
};

}  // namespace ketch
