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
Settings PrepareProcess(Settings settings) {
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

// src/net makes no links to other servers yet.
Network& NoNetwork() {
  static struct : Network {
    std::unique_ptr<Link> Connect(std::string_view, uint16_t, Security, LinkHandler&) override { Refuse(); }
    std::unique_ptr<Acceptor> Listen(uint16_t, Security, std::function<void(std::unique_ptr<Link>)>) override {
      Refuse();
    }
    [[noreturn]] static void Refuse() { throw OperatorError("This build cannot link to other servers."); }
  } network;
  return network;
}

}  // namespace

Server::Server(Settings settings)
    : engine_(PrepareProcess(std::move(settings)), {clock_, random_, RealFileSystem(), loop_, NoNetwork(),
                                                    StartWorkerThread, [this] { connections_.ServeOthers(); }}),
      connections_(loop_, engine_.dispatcher()),
      listener_(loop_, engine_.config().settings().tcp_backlog,
                [this](int descriptor) { connections_.Adopt(descriptor); }),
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
  Listen();
}

void Server::Listen() {
  const Settings& settings = engine_.config().settings();
  if (settings.port != 0) listener_.ListenOnTcp(settings.bind, settings.port);
  const bool on_tcp = !listener_.empty();
  if (!settings.unixsocket.empty()) listener_.ListenOnUnixSocket(settings.unixsocket, settings.unixsocketperm);
  if (listener_.empty()) throw OperatorError("There is nowhere to listen. Set port and bind, or unixsocket.");

  if (on_tcp)
    LogNotice("Ketch {} is listening on port {} of {}.", KetchVersion(), settings.port, Join(settings.bind, " "));
  if (!settings.unixsocket.empty()) LogNotice("Ketch {} is listening on {}.", KetchVersion(), settings.unixsocket);
}

void Server::Run() {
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
