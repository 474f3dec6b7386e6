#include "ketch/net/listener.h"

#include <grp.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <string_view>
#include <utility>

#include <asio/basic_socket_acceptor.hpp>
#include <asio/generic/stream_protocol.hpp>
#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <asio/ip/v6_only.hpp>
#include <asio/local/stream_protocol.hpp>
#include <asio/steady_timer.hpp>

#include "handshake.h"
#include "ketch/base/log.h"
#include "ketch/base/operator_error.h"
#include "socket_address.h"

namespace ketch {
namespace {

using Endpoint = asio::generic::stream_protocol::endpoint;

asio::ip::tcp::endpoint Resolve(asio::io_context& context, const std::string& address, uint16_t port) {
  if (address == "*") return {asio::ip::tcp::v4(), port};
  if (address == "::*") return {asio::ip::tcp::v6(), port};
  const auto family = address.find(':') == std::string::npos ? asio::ip::tcp::v4() : asio::ip::tcp::v6();
  return *asio::ip::tcp::resolver(context)
              .resolve(family, address, std::to_string(port), asio::ip::tcp::resolver::passive)
              .begin();
}

// A server that was killed leaves its socket file behind. Only a socket that nobody answers on is removed.
void RemoveStaleSocket(asio::io_context& context, const asio::local::stream_protocol::endpoint& endpoint) {
  struct stat status = {};
  if (lstat(endpoint.path().c_str(), &status) != 0 || !S_ISSOCK(status.st_mode)) return;
  asio::error_code error;
  asio::local::stream_protocol::socket(context).connect(endpoint, error);
  if (error == asio::error::connection_refused) unlink(endpoint.path().c_str());
}

void GiveToGroup(const std::string& path, const std::string& name) {
  const auto* const found = getgrnam(name.c_str());
  if (found != nullptr && chown(path.c_str(), static_cast<uid_t>(-1), found->gr_gid) == 0) return;
  throw OperatorError(
      fmt::format("Cannot give the Unix socket {} to the group {}: {}. Check the setting unixsocketgroup.", path, name,
                  found == nullptr ? "there is none of that name" : std::strerror(errno)));
}

}  // namespace

class Listener::Socket : public std::enable_shared_from_this<Socket> {
 public:
  Socket(Listener& listener, const Endpoint& endpoint, std::string path = {})
      : listener_(listener),
        acceptor_(listener.loop_.context(), endpoint.protocol()),
        pause_(listener.loop_.context()) {
    acceptor_.set_option(asio::socket_base::reuse_address(true));
    if (endpoint.protocol().family() == AF_INET6) acceptor_.set_option(asio::ip::v6_only(true));
    acceptor_.bind(endpoint);
    path_ = std::move(path);
    acceptor_.listen(listener.backlog_);
    acceptor_.non_blocking(true);
  }

  // The connections that it accepts inherit the mark.
  void Mark(uint32_t mark) {
    if (setsockopt(acceptor_.native_handle(), SOL_SOCKET, SO_MARK, &mark, sizeof mark) == 0) return;
    LogWarning("Cannot apply socket-mark-id: {}. It takes CAP_NET_ADMIN.", std::strerror(errno));
  }

  void Await() { acceptor_.async_wait(asio::socket_base::wait_read, Continuation()); }

  void Close() {
    acceptor_.close();
    if (!path_.empty()) unlink(path_.c_str());
  }

 private:
  std::function<void(asio::error_code)> Continuation() {
    return [self = shared_from_this()](asio::error_code) {
      if (self->acceptor_.is_open()) self->AcceptSome();
    };
  }

  void AcceptSome() {
    constexpr int kMostPerTurn = 64;
    for (int count = 0; count < kMostPerTurn; ++count) {
      if (listener_.handshakes_.size() >= kMostHandshakes) return Pause("too many TLS handshakes are under way");
      const int descriptor = accept4(acceptor_.native_handle(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
      if (descriptor >= 0) {
        starved_ = false;
        listener_.Admit(descriptor);
      } else if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM) {
        return Pause(std::strerror(errno));
      } else if (errno == EAGAIN) {
        break;
      }
    }
    Await();
  }

  // The connection stays queued and the socket stays readable, so waiting on it again would spin.
  void Pause(std::string_view reason) {
    if (!std::exchange(starved_, true)) LogWarning("Cannot accept connections for now: {}.", reason);
    pause_.expires_after(Milliseconds(50));
    pause_.async_wait(Continuation());
  }

  Listener& listener_;
  asio::basic_socket_acceptor<asio::generic::stream_protocol> acceptor_;
  asio::steady_timer pause_;
  std::string path_;
  bool starved_ = false;
};

Listener::Listener(EventLoop& loop, int backlog, Accept accept, StartTls start_tls)
    : loop_(loop), backlog_(backlog), accept_(std::move(accept)), start_tls_(std::move(start_tls)) {}

Listener::~Listener() {
  for (const auto& socket : sockets_) socket->Close();
}

void Listener::Admit(int descriptor) {
  SendWithoutDelay(descriptor);
  SocketStream stream(loop_.context(), descriptor);
  if (!start_tls_) return accept_(std::move(stream));

  stream.set_tls(start_tls_(descriptor));
  const auto place = handshakes_.emplace(handshakes_.end());
  *place = std::make_unique<Handshake>(
      loop_.context(), std::move(stream),
      [this, place, peer = DescribeSocket(descriptor).address](SocketStream secured, std::string_view error) {
        handshakes_.erase(place);
        if (error.empty()) return accept_(std::move(secured));
        LogVerbose("Refused a TLS connection from {}: {}.", peer, error);
      });
}

void Listener::ListenOnTcp(const std::vector<std::string>& addresses, uint16_t port, uint32_t packet_mark) {
  for (const std::string& given : addresses) {
    const bool optional = given.starts_with('-');
    const std::string address = given.substr(optional ? 1 : 0);
    try {
      const asio::ip::tcp::endpoint endpoint = Resolve(loop_.context(), address, port);
      sockets_.push_back(std::make_shared<Socket>(*this, endpoint));
      ips_.push_back(endpoint.address().to_string());
      if (packet_mark != 0) sockets_.back()->Mark(packet_mark);
      sockets_.back()->Await();
    } catch (const asio::system_error& error) {
      const bool taken = error.code() == asio::error::address_in_use;
      if (optional && !taken) continue;
      throw OperatorError(fmt::format("Cannot listen on {} port {}: {}. {}", address, port, error.code().message(),
                                      taken ? "Stop the program that uses it, or choose another with --port."
                                            : "Check the settings bind and port."));
    }
  }
}

void Listener::ListenOnUnixSocket(const std::string& path, uint32_t permissions, const std::string& group_name) {
  try {
    const asio::local::stream_protocol::endpoint endpoint(path);
    RemoveStaleSocket(loop_.context(), endpoint);
    sockets_.push_back(std::make_shared<Socket>(*this, endpoint, path));
    if (!group_name.empty()) GiveToGroup(path, group_name);
    if (permissions != 0 && chmod(path.c_str(), permissions) != 0)
      throw asio::system_error(errno, asio::system_category());
    sockets_.back()->Await();
  } catch (const asio::system_error& error) {
    throw OperatorError(fmt::format("Cannot listen on the Unix socket {}: {}. Check the setting unixsocket.", path,
                                    error.code().message()));
  }
}

}  // namespace ketch
