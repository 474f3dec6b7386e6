#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "ketch/base/timers.h"
#include "ketch/config/shutdown_options.h"
#include "ketch/dispatch/call.h"

namespace ketch {

class ClientPause;
class Engine;
class Replication;

// SHUTDOWN. Before the engine stops, writes are paused and the replicas get up to shutdown-timeout to take the last.
class Shutdown {
 public:
  Shutdown(Engine& engine, Replication& replication, ClientPause& pause);

  // A second request ends the wait of the first.
  void Request(ShutdownOptions options);

 private:
  struct Wait {
    ShutdownOptions options;
    uint64_t offset = 0;
    SteadyTime deadline;
    std::vector<std::weak_ptr<Client*>> callers;  // Each lasts as long as its client is blocked by SHUTDOWN.
  };

  void Run(Call& call);
  bool BeginWait(ShutdownOptions options);
  void Poll();
  bool Finish(ShutdownOptions options);
  void Cancel();

  Engine& engine_;
  Replication& replication_;
  ClientPause& pause_;
  Timer poll_timer_;
  std::optional<Wait> wait_;
};

}  // namespace ketch
