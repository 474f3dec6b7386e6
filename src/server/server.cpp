#include "ketch/server/server.h"

#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <utility>

#include "ketch/base/log.h"
#include "ketch/base/operator_error.h"
#include "ketch/server/version.h"

namespace ketch {
namespace {

// Applies the settings that belong to the process as a whole, before any part is built.
const Settings& PrepareProcess(Settings& settings) {
  SetLogLevel(settings.loglevel);
  SelectHashFunction(settings.hash_function);
  for (const int signal : {SIGPIPE, SIGHUP, SIGXFSZ}) std::signal(signal, SIG_IGN);
  if (chdir(settings.dir.c_str()) != 0) {
    throw OperatorError(fmt::format("Cannot use the folder {}: {}. Create it, or choose another with --dir.",
                                    settings.dir, std::strerror(errno)));
  }
  settings.dir = std::filesystem::current_path();
  return settings;
}

}  // namespace

Server::Server(Settings settings)
    : network_(loop_, PrepareProcess(settings)),
      engine_(std::move(settings), {clock_, random_, RealFileSystem(), loop_, network_, StartWorkerThread,
                                    [this] { connections_.ServeOthers(); }}),
      connections_(loop_, engine_.dispatcher()),
      ports_(loop_, engine_.config(), network_, connections_),
      trim_timer_(engine_.timers(), [this] { connections_.TrimIdleBuffers(); }) {
  engine_.config().OnChange({"loglevel"}, [this] { SetLogLevel(engine_.config().settings().loglevel); });
  engine_.info().Add(InfoSection::kStats, [this](InfoWriter& out) {
    const TrafficStats& traffic = connections_.stats();
    out.Field("total_net_input_bytes", traffic.bytes_in);
    out.Field("total_net_output_bytes", traffic.bytes_out);
    out.Field("total_reads_processed", traffic.reads);
    out.Field("total_writes_processed", traffic.writes);
  });
  trim_timer_.RunEvery(Seconds(1));
  loop_.OnSignal({SIGTERM, SIGINT}, [this](int signal) {
    LogNotice("Shutting down on {}.", signal == SIGTERM ? "SIGTERM" : "SIGINT");
    loop_.Post([this] { engine_.ShutDown(); });  // A script that is running gets to finish first.
  });
}

void Server::Run() {
  LogNotice("Ketch {} has started.", KetchVersion());
  loop_.Run([this] { EndTurn(); });
  LogNotice("Ketch has stopped.");
}

void Server::EndTurn() {
  if (!engine_.stopped()) engine_.RunDueWork();
  connections_.ResumeClients();
  engine_.dispatcher().feed().Publish();
  connections_.SendReplies();
  if (engine_.stopped()) return loop_.Stop();

  const SteadyTime next = engine_.NextDueWork();
  next <= clock_.SteadyNow() ? loop_.RequestEndOfTurn() : loop_.WakeAt(next);
}

}  // namespace ketch
