#pragma once

#include <cstddef>
#include <functional>
#include <optional>

#include "ketch/base/pace.h"
#include "ketch/base/timers.h"
#include "ketch/config/config.h"
#include "ketch/dispatch/dispatcher.h"
#include "ketch/dispatch/info.h"
#include "ketch/keyspace/evictor.h"
#include "ketch/statistics/latency_monitor.h"

namespace ketch {

// Holds the server to maxmemory: it evicts before commands, and refuses those that need memory when nothing can go.
//
// When more must go than one slice can evict, the rest is a backlog that a timer works off. Until it has, each command
// evicts for all that was added since the last, however long that takes. So the backlog never grows.
class MemoryLimit final : private Gate {
 public:
  // `uncounted` gives the part of the `used` bytes that is no reason to evict.
  MemoryLimit(Config& config, Dispatcher& dispatcher, Info& info, Timers& timers, LatencyMonitor& latency,
              std::function<size_t()> used, std::function<size_t()> uncounted);

 private:
  enum class Result { kFits, kSliceOver, kFull };

  Verdict Check(Client& client, const Request& request, Origin origin) override;
  void ApplySettings();
  void Tick();

  size_t CountedMemory() const;
  bool may_evict() const;
  Result MakeRoom(Client& client);
  std::optional<Microseconds> WithTenacity(Microseconds slice) const;
  Result EvictDownTo(size_t target, std::optional<Microseconds> slice);
  Milliseconds TimeOverLimit() const;

  Dispatcher& dispatcher_;
  Keyspace& keyspace_;
  const Settings& settings_;
  LatencyMonitor& latency_;
  std::function<size_t()> used_;
  std::function<size_t()> uncounted_;
  Evictor evictor_;
  Timer timer_;
  Pace pace_;

  // The level that commands keep to while there is a backlog, or else 0.
  size_t interim_limit_ = 0;

  std::optional<Time> over_limit_since_;
  Milliseconds earlier_time_over_limit_{};
};

}  // namespace ketch
