#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "ketch/base/clock.h"
#include "ketch/base/executor.h"
#include "ketch/base/file_system.h"
#include "ketch/base/memory.h"
#include "ketch/base/network.h"
#include "ketch/base/random.h"
#include "ketch/base/timers.h"
#include "ketch/config/config.h"
#include "ketch/dispatch/dispatcher.h"
#include "ketch/dispatch/info.h"
#include "ketch/keyspace/keyspace.h"

namespace ketch {

class Acl;
class ClientPause;
class Cluster;
class CommandTimings;
class Persistence;
class Replication;
class Scripting;

// What the engine needs of the world. Tests give it fakes.
struct Environment {
  const Clock& clock;
  Random& random;
  FileSystem& files;
  Executor& loop;
  Network& network;

  // Starts a helper thread with this name.
  std::function<std::unique_ptr<Worker>(std::string)> start_worker;

  // Serves the other clients once, without blocking, from inside a command that has run for too long.
  std::function<void()> serve_others = [] {};

  // The bytes that maxmemory bounds, before Engine::UncountedMemory is taken off. Engines that share a process each
  // need a figure of their own.
  std::function<size_t()> used_memory = UsedMemory;
};

// All of the server but its sockets and signals: it builds the parts and wires them together.
class Engine {
 public:
  // Throws OperatorError if the data files cannot be used.
  Engine(Settings settings, Environment environment);
  ~Engine();

  // The work between turns of the loop: timers, timeouts of blocked clients, and a slice of expiry.
  void RunDueWork();

  // When RunDueWork next has something to do.
  SteadyTime NextDueWork() const;

  // Does what SHUTDOWN does, for a signal: it lets the replicas catch up, and then calls ShutDown.
  void RequestShutdown(ShutdownOptions options);

  // Makes the data safe and marks the engine as stopped. Returns false, and goes on, if the data cannot be saved.
  // `last_words` runs once it is certain to stop, while the connections are still open.
  bool ShutDown(
      ShutdownOptions options = {}, const Task& last_words = [] {});
  bool stopped() const { return stopped_; }

  // The part of the used memory that no key is evicted for: it is on its way out, or evicting would only add to it.
  size_t UncountedMemory();

  Config& config() { return config_; }
  Keyspace& keyspace() { return keyspace_; }
  Dispatcher& dispatcher() { return dispatcher_; }
  Info& info() { return info_; }
  Timers& timers() { return timers_; }
  Acl& acl();
  Persistence& persistence();
  Replication& replication();
  Cluster& cluster();
  Scripting& scripting();
  const ClientPause& pause() const;
  const CommandTimings& timings() const;
  const Environment& environment() const { return environment_; }

 private:
  // The features, whose headers nobody else needs.
  struct Parts;

  Environment environment_;
  Config config_;
  Timers timers_;
  std::unique_ptr<Worker> disposer_;
  Keyspace keyspace_;
  Dispatcher dispatcher_;
  Info info_;
  bool stopped_ = false;
  std::unique_ptr<Parts> parts_;
};

}  // namespace ketch
