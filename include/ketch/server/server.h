#pragma once

#include "ketch/base/clock.h"
#include "ketch/base/random.h"
#include "ketch/base/timers.h"
#include "ketch/metrics/metrics_server.h"
#include "ketch/net/client_connections.h"
#include "ketch/net/client_ports.h"
#include "ketch/net/event_loop.h"
#include "ketch/net/socket_network.h"
#include "ketch/server/engine.h"
#include "ketch/server/oom_score.h"
#include "ketch/server/process.h"
#include "ketch/server/status_json.h"
#include "ketch/statistics/rate_meter.h"

namespace ketch {

// The engine on the real clock, disk, sockets and signals.
class Server {
 public:
  // Throws OperatorError if it cannot start.
  explicit Server(Settings settings);

  // Serves until SHUTDOWN or a signal. Throws OperatorError if the data turns out to be damaged.
  void Run();

 private:
  void EndTurn();
  uint64_t BytesIn();

  Process process_;
  SystemClock clock_;
  Random random_{SystemEntropy()};
  EventLoop loop_;
  SocketNetwork network_;
  Engine engine_;
  ClientConnections connections_;
  ClientPorts ports_;
  StatusJson status_{engine_};
  MetricsServer metrics_;
  OomScoreAdjuster oom_score_;
  Timer trim_timer_;
  RateMeter input_rate_{engine_.timers(), [this] { return BytesIn(); }};
  RateMeter output_rate_{engine_.timers(), [this] { return connections_.stats().bytes_out; }};
  uint64_t turns_ = 0;
  RateMeter turn_rate_{engine_.timers(), [this] { return turns_; }};
  bool ready_ = false;
};

}  // namespace ketch
