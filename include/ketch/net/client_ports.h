#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ketch/config/config.h"
#include "ketch/net/client_connections.h"
#include "ketch/net/listener.h"
#include "ketch/net/socket_network.h"

namespace ketch {

// Listens for clients on `port`, `tls-port` and `unixsocket`, and follows CONFIG SET of the network's settings.
class ClientPorts {
 public:
  // Throws OperatorError if it cannot listen.
  ClientPorts(EventLoop& loop, Config& config, SocketNetwork& network, ClientConnections& connections);

  struct Description {
    std::string_view kind;  // "tcp", "unix" or "tls"
    std::string place;      // "bind=127.0.0.1,port=6379"
  };
  std::vector<Description> Describe() const;

  // The addresses that `port` and `tls-port` are open on.
  std::vector<std::string> Ips() const;

 private:
  void FollowTls(Config& config);
  void FollowMaxClients(Config& config);
  void ListenOnTcp();
  Listener& Start(std::optional<Listener>& listener, Listener::StartTls start_tls = nullptr);

  EventLoop& loop_;
  const Settings& settings_;
  SocketNetwork& network_;
  ClientConnections& connections_;
  std::optional<Listener> plain_;
  std::optional<Listener> secure_;
  std::optional<Listener> local_;
};

}  // namespace ketch
