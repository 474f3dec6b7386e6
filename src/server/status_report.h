#pragma once

#include <string>

#include "ketch/dispatch/info.h"
#include "ketch/statistics/rate_meter.h"

namespace ketch {

class Engine;

// The fields of INFO that describe the process, the clients and the keyspace. Features add their own.
class StatusReport {
 public:
  explicit StatusReport(Engine& engine);

 private:
  void WriteServer(InfoWriter& out) const;
  void WriteClients(InfoWriter& out) const;
  void WriteStats(InfoWriter& out) const;
  void WriteKeyspace(InfoWriter& out) const;

  Engine& engine_;
  const std::string run_id_;
  const Time started_;
  RateMeter command_rate_;
};

}  // namespace ketch
