#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <memory>
#include <string>
#include <vector>

#include "ketch/net/event_loop.h"

namespace ketch {

class Handshake;
class SocketStream;
class TlsSession;

// A set of listening sockets, which close with it.
class Listener {
 public:
  // Further connections wait in the kernel's queue.
  static constexpr size_t kMostHandshakes = 1024;

  using Accept = std::function<void(SocketStream&&)>;
  using StartTls = std::function<std::unique_ptr<TlsSession>(int descriptor)>;

  // With `start_tls`, a connection reaches `accept` only after its handshake.
  Listener(EventLoop& loop, int backlog, Accept accept, StartTls start_tls = nullptr);
  ~Listener();

  // Both throw OperatorError. `addresses` are as the `bind` setting gives them.
  void ListenOnTcp(const std::vector<std::string>& addresses, uint16_t port, uint32_t packet_mark = 0);
  void ListenOnUnixSocket(const std::string& path, uint32_t permissions, const std::string& group_name);

  bool empty() const { return sockets_.empty(); }

  // The addresses that TCP sockets are bound to, such as "0.0.0.0" and "::1".
  const std::vector<std::string>& ips() const { return ips_; }

 private:
  class Socket;

  void Admit(int descriptor);

  EventLoop& loop_;
  int backlog_;
  Accept accept_;
  StartTls start_tls_;
  std::list<std::unique_ptr<Handshake>> handshakes_;
  std::vector<std::shared_ptr<Socket>> sockets_;
  std::vector<std::string> ips_;
};

}  // namespace ketch
