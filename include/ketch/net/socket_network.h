#pragma once

#include <memory>
#include <vector>

#include "ketch/base/network.h"
#include "ketch/config/settings.h"
#include "ketch/net/event_loop.h"
#include "ketch/net/tls.h"

namespace ketch {

// Links over real sockets. Their handlers run as tasks of the loop, and so never from inside a command.
class SocketNetwork final : public Network {
 public:
  // Both throw OperatorError if the tls-* settings cannot be used.
  SocketNetwork(EventLoop& loop, const Settings& settings);
  void ConfigureTls(const Settings& settings) { tls_.Configure(settings); }

  // For the links and acceptors that are made from now on.
  void set_settings(const Settings& settings) { settings_ = settings; }

  std::unique_ptr<Link> Connect(std::string_view host, uint16_t port, Security security, LinkHandler& handler) override;
  std::unique_ptr<Acceptor> Listen(uint16_t port, Security security,
                                   std::function<void(std::unique_ptr<Link>)> on_link) override;

  const TlsContext& tls() const { return tls_; }

 private:
  class Channel;
  class SocketLink;
  class SocketAcceptor;

  EventLoop& loop_;
  Settings settings_;
  TlsContext tls_;
  std::vector<char> read_buffer_;
  std::unique_ptr<Worker> resolver_;  // Started for the first host that is no address.
};

}  // namespace ketch
