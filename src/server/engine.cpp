#include "ketch/server/engine.h"

#include <algorithm>
#include <utility>

#include "active_expiry.h"
#include "admin_commands.h"
#include "command_renames.h"
#include "connection_limits.h"
#include "cron.h"
#include "debug_command.h"
#include "import_mode.h"
#include "ketch/acl/acl.h"
#include "ketch/base/log.h"
#include "ketch/cluster/cluster.h"
#include "ketch/commands/commands.h"
#include "ketch/dispatch/client_pause.h"
#include "ketch/persistence/persistence.h"
#include "ketch/pubsub/keyspace_notifier.h"
#include "ketch/pubsub/monitors.h"
#include "ketch/pubsub/tracking.h"
#include "ketch/replication/replication.h"
#include "ketch/scripting/scripting.h"
#include "ketch/statistics/command_timings.h"
#include "ketch/statistics/hot_keys.h"
#include "lolwut_command.h"
#include "memory_limit.h"
#include "memory_report.h"
#include "module_commands.h"
#include "shutdown.h"
#include "status_report.h"

namespace ketch {
namespace {

constexpr Milliseconds kRehashPeriod(100);

Settings WithUsableDatabases(Settings settings) {
  if (settings.cluster_enabled) settings.databases = 1;
  return settings;
}

}  // namespace

struct Engine::Parts {
  Parts(Engine& engine, Dispatcher& dispatcher, const Environment& environment)
      : cron(environment.clock),
        rehash_timer(cron.timers(),
                     [this, &engine] {
                       // A resize that clients' commands do not finish gets up to a tenth of the loop's time.
                       const bool more = engine.keyspace().Rehash(TimeSlice(engine.environment().clock, kSliceLength));
                       rehash_timer.RunAfter(more ? 9 * kSliceLength : kRehashPeriod);
                     }),
        admin(engine),
        status(engine),
        memory(engine),
        timings(engine.config(), dispatcher, engine.info()),
        expiry(engine.keyspace(), environment.clock, cron, timings.latency(), engine.info()),
        pause(dispatcher.commands(), dispatcher.gates(), engine.keyspace(), engine.timers()),
        channels(dispatcher.commands(), dispatcher.clients(), dispatcher.gates(), engine.info()),
        connection_limits(dispatcher.clients(), dispatcher.feed(), engine.keyspace(), engine.config().settings(),
                          cron.timers(), engine.info()),
        acl(engine.config(), dispatcher.commands(), dispatcher.clients(), dispatcher.gates(), engine.keyspace(),
            engine.info(), environment.files, channels,
            [&dispatcher](const Client& client) { return DescribeClient(dispatcher, client); }),
        notifier(engine.config(), engine.keyspace(), channels),
        tracking(dispatcher.commands(), dispatcher.clients(), dispatcher.command_listeners(), engine.keyspace(),
                 engine.config().settings(), engine.timers(), engine.info()),
        monitors(dispatcher.commands(), dispatcher.clients(), dispatcher.gates(), dispatcher.command_listeners(),
                 environment.clock),
        scripting(dispatcher, engine.info(), environment.serve_others),
        persistence(engine.config(), dispatcher, engine.info(),
                    {environment.files, environment.loop, engine.timers(), environment.start_worker}),
        replication(engine.config(), dispatcher, engine.info(),
                    {environment.network, environment.files, environment.loop, engine.timers(), persistence, pause}),
        cluster({engine.config(), environment.clock, engine.keyspace(), dispatcher.commands(), dispatcher.clients(),
                 dispatcher.gates(), dispatcher.blocked(), dispatcher.feed(), dispatcher.command_listeners(),
                 dispatcher.replication(), environment.files, environment.network, engine.timers(), channels, pause,
                 replication},
                engine.info()),
        hot_keys(dispatcher.commands(), dispatcher.command_listeners(), environment.clock, engine.timers(),
                 engine.info(), [this](size_t slot) { return cluster.Serves(slot); }),
        import_mode(engine.config(), dispatcher.commands(), dispatcher.command_listeners(), engine.keyspace()),
        shutdown(engine, replication, pause),
        memory_limit(engine.config(), dispatcher, engine.info(), engine.timers(), timings.latency(),
                     environment.used_memory, [&engine] { return engine.UncountedMemory(); }) {
    persistence.snapshots().set_libraries(&scripting.libraries());
    rehash_timer.RunAfter(kRehashPeriod);
    engine.info().Add(InfoSection::kClients, [this](InfoWriter& out) { pause.Describe(out); });
    AddDebugCommand(dispatcher.commands(), debug_targets);
    AddLolwutCommand(dispatcher.commands());
    AddModuleCommands(dispatcher.commands());
  }

  Cron cron;
  Timer rehash_timer;
  AdminCommands admin;
  StatusReport status;
  MemoryReport memory;
  CommandTimings timings;
  ActiveExpiry expiry;
  ClientPause pause;
  Channels channels;
  ConnectionLimits connection_limits;
  Acl acl;
  KeyspaceNotifier notifier;
  Tracking tracking;
  Monitors monitors;
  Scripting scripting;
  Persistence persistence;
  Replication replication;
  Cluster cluster;
  HotKeys hot_keys;
  ImportMode import_mode;
  Shutdown shutdown;
  MemoryLimit memory_limit;
  DebugTargets debug_targets = {persistence, replication, scripting, expiry, cron};
};

Engine::Engine(Settings settings, Environment environment)
    : environment_(std::move(environment)),
      config_(WithUsableDatabases(std::move(settings))),
      timers_(environment_.clock),
      disposer_(environment_.start_worker("ketch-free")),
      keyspace_(config_.settings().databases, config_.settings(), environment_.clock, environment_.random, *disposer_,
                config_.settings().cluster_enabled ? KeyTable::Layout::kDictPerSlot : KeyTable::Layout::kOneDict),
      dispatcher_(keyspace_, config_.settings(), environment_.clock) {
  AddDataCommands(dispatcher_.commands());
  parts_ = std::make_unique<Parts>(*this, dispatcher_, environment_);
  acl().Start();
  RenameCommands(dispatcher_.commands(), config_.settings().command_renames);
  if (dispatcher_.commands().has_renames()) dispatcher_.feed().FollowRenames(dispatcher_.commands());
  parts_->memory.NoteStartup();
  persistence().Load();
}

Engine::~Engine() = default;

Acl& Engine::acl() { return parts_->acl; }
Persistence& Engine::persistence() { return parts_->persistence; }
Replication& Engine::replication() { return parts_->replication; }
Cluster& Engine::cluster() { return parts_->cluster; }
Scripting& Engine::scripting() { return parts_->scripting; }
const ClientPause& Engine::pause() const { return parts_->pause; }
const CommandTimings& Engine::timings() const { return parts_->timings; }

size_t Engine::UncountedMemory() {
  const size_t outbound =
      dispatcher_.feed().MemoryUsage() + persistence().aof().memory() + dispatcher_.replication().buffer_memory;
  const size_t for_clients =
      dispatcher_.clients().memory().passing() + dispatcher_.batch_memory() + parts_->tracking.pending_memory();
  return outbound + for_clients + persistence().snapshots().progress().held_bytes +
         keyspace_.disposal_stats().pending_bytes + parts_->scripting.memory().heaps;
}

void Engine::RunDueWork() {
  keyspace_.UpdateTime();
  timers_.RunDue();
  parts_->cron.RunDue();
  parts_->expiry.Run();
  dispatcher_.blocked().ServeReadyKeys();
  dispatcher_.blocked().TimeOutOverdue();
}

SteadyTime Engine::NextDueWork() const {
  if (dispatcher_.blocked().has_ready_keys()) return environment_.clock.SteadyNow();
  // The calendar may be set while we sleep, so a distant deadline is not worth a timer of its own.
  constexpr Milliseconds kHorizon(1000);
  const Time now = keyspace_.now();
  const SteadyTime expiry =
      environment_.clock.SteadyNow() + (std::clamp(parts_->expiry.next_due(), now, now + kHorizon) - now);
  return std::min({expiry, timers_.next().value_or(expiry), parts_->cron.next().value_or(expiry),
                   dispatcher_.blocked().next_timeout().value_or(expiry)});
}

void Engine::RequestShutdown(ShutdownOptions options) { parts_->shutdown.Request(options); }

bool Engine::ShutDown(ShutdownOptions options, const Task& last_words) {
  if (options.safe && !options.force && cluster().owns_slots()) {
    LogWarning("Ketch goes on running, because its slots would go down with it. Fail over first, or leave out SAFE.");
    return false;
  }
  if (parts_->scripting.running()) {
    // Half of a script's effects must reach neither a snapshot nor the AOF.
    if (options.save.value_or(!config_.settings().save.empty())) {
      LogWarning("Ketch cannot save in the middle of a script, and waits for its end. SHUTDOWN NOSAVE stops it now.");
      return false;
    }
    parts_->scripting.Abort();
    dispatcher_.feed().Abandon();
    options.force = true;
  }
  dispatcher_.feed().Publish();
  if (!persistence().PrepareToStop(options.save) && !options.force) {
    LogWarning("Ketch goes on running, because its data could not be saved. SHUTDOWN FORCE stops it all the same.");
    return false;
  }
  stopped_ = true;
  last_words();
  for (const auto& [id, client] : dispatcher_.clients().all()) client->CloseAfterReply();
  return true;
}

}  // namespace ketch
