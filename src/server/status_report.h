#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>

#include "ketch/base/timers.h"
#include "ketch/dispatch/info.h"

namespace ketch {

class Engine;

// The fields of INFO that describe the process, the clients and the keyspace. Features add their own.
class StatusReport {
 public:
  explicit StatusReport(Engine& engine);

 private:
  static constexpr Milliseconds kSamplePeriod{100};

  void Sample();
  void WriteServer(InfoWriter& out) const;
  void WriteClients(InfoWriter& out) const;
  void WriteMemory(InfoWriter& out);
  void WriteStats(InfoWriter& out) const;
  void WriteKeyspace(InfoWriter& out) const;

  Engine& engine_;
  const std::string run_id_;
  const Time started_;
  const size_t startup_memory_;
  size_t peak_memory_ = 0;

  // The command count at each of the latest samples, oldest first.
  std::array<uint64_t, 11> command_counts_ = {};
  Timer sampler_;
};

}  // namespace ketch
