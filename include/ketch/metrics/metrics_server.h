#pragma once

#include <list>
#include <memory>
#include <string>
#include <string_view>

#include "ketch/base/network.h"
#include "ketch/base/timers.h"
#include "ketch/config/config.h"
#include "ketch/dispatch/info.h"

namespace ketch {

// Answers GET /metrics and GET /health on `metrics-port`, one request for each connection.
class MetricsServer {
 public:
  // Throws OperatorError if it cannot listen.
  MetricsServer(Config& config, Network& network, Timers& timers, const Info& info);
  ~MetricsServer();

 private:
  class Visit;

  void Listen();
  void Admit(std::unique_ptr<Link> link);
  void CloseOverdue();
  std::string Answer(std::string_view request_line) const;

  const Settings& settings_;
  Network& network_;
  const Info& info_;
  std::unique_ptr<Acceptor> acceptor_;
  std::list<Visit> visits_;  // Oldest first.
  Timer sweeper_;
};

}  // namespace ketch
