#include "ketch/server/server.h"

#include <csignal>
#include <utility>

#include "ketch/acl/acl.h"
#include "ketch/base/log.h"
#include "ketch/persistence/persistence.h"
#include "ketch/replication/replication.h"
#include "ketch/server/startup_log.h"
#include "ketch/server/version.h"

namespace ketch {

Server::Server(Settings settings)
    : process_(settings),
      network_(loop_, settings),
      engine_(std::move(settings), {clock_, random_, RealFileSystem(), loop_, network_, StartWorkerThread,
                                    [this] { connections_.ServeOthers(); }}),
      connections_(loop_, engine_.dispatcher()),
      ports_(loop_, engine_.config(), network_, connections_),
      metrics_(engine_.config(), network_, engine_.timers(), engine_.info(), status_),
      oom_score_(engine_.config(), engine_.dispatcher().replication().replica),
      trim_timer_(engine_.timers(), [this] { connections_.TrimIdleBuffers(); }) {
  Process::Follow(engine_.config());
  engine_.info().Add(InfoSection::kServer, [this](InfoWriter& out) {
    size_t number = 0;
    for (const auto& [kind, place] : ports_.Describe())
      out.Field(fmt::format("listener{}", number++), fmt::format("name={},{}", kind, place));
  });
  engine_.info().Add(InfoSection::kStats, [this](InfoWriter& out) {
    const TrafficStats& traffic = connections_.stats();
    out.Counter("total_net_input_bytes", BytesIn());
    out.Counter("total_net_output_bytes", traffic.bytes_out);
    out.Counter("total_reads_processed", traffic.reads);
    out.Counter("total_writes_processed", traffic.writes);
    out.Counter("eventloop_cycles", turns_);
    out.Field("instantaneous_eventloop_cycles_per_sec", static_cast<uint64_t>(turn_rate_.PerSecond()));
    out.Field("instantaneous_input_kbps", fmt::format("{:.2f}", input_rate_.PerSecond() / 1024));
    out.Field("instantaneous_output_kbps", fmt::format("{:.2f}", output_rate_.PerSecond() / 1024));
  });
  engine_.info().Add(InfoSection::kThreads, [this](InfoWriter& out) {
    out.Field("io_thread_0", fmt::format("clients={},reads={},writes={}", engine_.dispatcher().clients().all().size(),
                                         connections_.stats().reads, connections_.stats().writes));
  });
  trim_timer_.RunEvery(Seconds(1));
  loop_.OnSignal({SIGTERM, SIGINT}, [this](int signal) {
    LogNotice("Shutting down on {}.", signal == SIGTERM ? "SIGTERM" : "SIGINT");
    const Settings& current = engine_.config().settings();
    const ShutdownOptions options = signal == SIGTERM ? current.shutdown_on_sigterm : current.shutdown_on_sigint;
    engine_.RequestShutdown(options);
  });
}

uint64_t Server::BytesIn() { return connections_.stats().bytes_in + engine_.replication().bytes_received(); }

void Server::Run() {
  const Settings& settings = engine_.config().settings();
  LogAccess(settings, engine_.acl().users(), ports_.Ips());
  // Test harnesses and init scripts wait for the words of Redis, here and once the data is loaded.
  LogNotice("Ketch {} has started. Running mode={}, port={}.", KetchVersion(),
            settings.cluster_enabled ? "cluster" : "standalone",
            settings.port != 0 ? settings.port : settings.tls_port);
  LogNotice("Server initialized");
  process_.Started();
  loop_.Run([this] { EndTurn(); });
  process_.Notify("STOPPING=1");
  LogNotice("Ketch has stopped, and is now ready to exit, bye bye...");
}

void Server::EndTurn() {
  if (!engine_.stopped()) engine_.RunDueWork();
  if (!ready_ && !engine_.persistence().loading()) [[unlikely]] {
    ready_ = true;
    for (const ClientPorts::Description& port : ports_.Describe())
      LogNotice("Ready to accept connections {}", port.kind);
    process_.Notify("READY=1");
  }
  oom_score_.FollowRole(engine_.dispatcher().replication().replica);
  ++turns_;
  connections_.ResumeClients();
  engine_.dispatcher().feed().Publish();
  connections_.SendReplies();
  if (engine_.stopped()) return loop_.Stop();

  const SteadyTime next = engine_.NextDueWork();
  next <= clock_.SteadyNow() ? loop_.RequestEndOfTurn() : loop_.WakeAt(next);
}

}  // namespace ketch
