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

struct HttpRequest;
struct HttpResponse;

// What the metrics port tells beyond INFO.
class StatusSource {
 public:
  // The JSON that the status page polls for. `known_layout` is the tag of the cluster's layout that the page has.
  virtual std::string RenderStatus(std::string_view known_layout) = 0;

  // Lines in the form of INFO's.
  virtual std::string ClusterHealth() = 0;

 protected:
  ~StatusSource() = default;
};

// Serves the status page, /metrics and /health on `metrics-port`, one request for each connection.
class MetricsServer {
 public:
  // Throws OperatorError if it cannot listen.
  MetricsServer(Config& config, Network& network, Timers& timers, const Info& info, StatusSource& status);
  ~MetricsServer();

 private:
  class Visit;

  void Listen();
  void Admit(std::unique_ptr<Link> link);
  void CloseOverdue();
  std::string Answer(std::string_view request_line) const;
  HttpResponse Get(const HttpRequest& request) const;

  const Settings& settings_;
  Network& network_;
  const Info& info_;
  StatusSource& status_;
  std::unique_ptr<Acceptor> acceptor_;
  std::list<Visit> visits_;  // Oldest first.
  Timer sweeper_;
};

}  // namespace ketch
