#include "ketch/net/client_ports.h"

#include <array>
#include <filesystem>
#include <string>
#include <utility>

#include "descriptor_limit.h"
#include "ketch/base/log.h"
#include "ketch/base/operator_error.h"
#include "ketch/base/text.h"
#include "stream.h"

namespace ketch {
namespace {

// The cause goes to the log, and the client gets the reply that Redis gives.
template <typename Step>
std::function<void()> OrRefuseWith(const char* reply, Step step) {
  return [reply, step] {
    try {
      step();
    } catch (const OperatorError& error) {
      LogWarning("{}", error.what());
      throw OperatorError(reply);
    }
  };
}

std::string DescribeIps(std::vector<std::string> ips) {
  for (std::string& ip : ips) {
    if (ip == "0.0.0.0") ip = "every IPv4 address";
    if (ip == "::") ip = "every IPv6 address";
  }
  return Join(ips, " and ");
}

}  // namespace

ClientPorts::ClientPorts(EventLoop& loop, Config& config, SocketNetwork& network, ClientConnections& connections)
    : loop_(loop), settings_(config.settings()), network_(network), connections_(connections) {
  ListenOnTcp();
  if (!settings_.unixsocket.empty()) {
    Start(local_).ListenOnUnixSocket(settings_.unixsocket, settings_.unixsocketperm, settings_.unixsocketgroup);
    LogNotice("Ketch is listening on the Unix socket {}.", std::filesystem::absolute(settings_.unixsocket).string());
  }
  if ((!plain_ || plain_->empty()) && (!secure_ || secure_->empty()) && !local_)
    throw OperatorError("There is nowhere to listen. Set port and bind, or unixsocket.");

  FollowMaxClients(config);
  FollowTls(config);
  config.OnChange({"bind", "bind-source-addr", "tcp-keepalive"}, [this] { network_.set_settings(settings_); });
  const auto listen = [this] { ListenOnTcp(); };
  config.OnChange({"port", "tls-port"}, OrRefuseWith("Unable to listen on this port. Check server logs.", listen));
  config.OnChange({"bind"}, OrRefuseWith("Failed to bind to specified addresses.", listen));
}

std::vector<ClientPorts::Description> ClientPorts::Describe() const {
  const auto on_port = [&](uint16_t port) {
    return fmt::format("bind={},port={}", Join(settings_.bind, ",bind="), port);
  };
  std::vector<Description> ports;
  if (plain_ && !plain_->empty()) ports.push_back({"tcp", on_port(settings_.port)});
  if (local_) ports.push_back({"unix", "bind=" + settings_.unixsocket});
  if (secure_ && !secure_->empty()) ports.push_back({"tls", on_port(settings_.tls_port)});
  return ports;
}

std::vector<std::string> ClientPorts::Ips() const {
  return plain_ ? plain_->ips() : secure_ ? secure_->ips() : std::vector<std::string>();
}

void ClientPorts::FollowMaxClients(Config& config) {
  if (const size_t fit = MakeRoomForClients(settings_.maxclients); fit < settings_.maxclients) {
    if (fit == 0) throw OperatorError("The limit on open files leaves no room for a client. Raise it with ulimit -n.");
    LogWarning("maxclients is lowered from {} to {}, to fit the limit on open files. Raise that with ulimit -n.",
               settings_.maxclients, fit);
    const std::string value = std::to_string(fit);
    config.Set(std::array{Config::Assignment{"maxclients", value}});
  }
  config.OnChange({"maxclients"}, [this] {
    if (const size_t fit = MakeRoomForClients(settings_.maxclients); fit < settings_.maxclients) {
      throw OperatorError(
          fmt::format("The operating system is not able to handle the specified number of clients, try with {}", fit));
    }
  });
}

void ClientPorts::FollowTls(Config& config) {
  config.OnChange({"tls-port",
                   "tls-cert-file",
                   "tls-key-file",
                   "tls-key-file-pass",
                   "tls-client-cert-file",
                   "tls-client-key-file",
                   "tls-client-key-file-pass",
                   "tls-dh-params-file",
                   "tls-ca-cert-file",
                   "tls-ca-cert-dir",
                   "tls-auth-clients",
                   "tls-replication",
                   "tls-cluster",
                   "tls-protocols",
                   "tls-ciphers",
                   "tls-ciphersuites",
                   "tls-prefer-server-ciphers",
                   "tls-session-caching",
                   "tls-session-cache-size",
                   "tls-session-cache-timeout"},
                  OrRefuseWith("Unable to update TLS configuration. Check server logs.",
                               [this] { network_.ConfigureTls(settings_); }));
}

Listener& ClientPorts::Start(std::optional<Listener>& listener, Listener::StartTls start_tls) {
  return listener.emplace(
      loop_, settings_.tcp_backlog, [this](SocketStream&& stream) { connections_.Adopt(std::move(stream)); },
      std::move(start_tls));
}

void ClientPorts::ListenOnTcp() {
  plain_.reset();
  secure_.reset();  // Both go first, since they may be trading places.
  const auto listen = [this](Listener& listener, uint16_t port, std::string_view kind) {
    listener.ListenOnTcp(settings_.bind, port, settings_.socket_mark_id);
    if (!listener.empty()) LogNotice("Ketch is listening on {} {} of {}.", kind, port, DescribeIps(listener.ips()));
  };
  if (settings_.port != 0) listen(Start(plain_), settings_.port, "port");
  if (settings_.tls_port != 0) {
    const auto start_tls = [this](int descriptor) { return network_.tls().Accept(descriptor, true); };
    listen(Start(secure_, start_tls), settings_.tls_port, "TLS port");
  }
}

}  // namespace ketch
