#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "ketch/net/event_loop.h"

namespace ketch {

// A set of listening sockets, which close with it.
class Listener {
 public:
  // Gets the descriptor of each new connection, and owns it from then on.
  using Accept = std::function<void(int descriptor)>;

  Listener(EventLoop& loop, int backlog, Accept accept);
  ~Listener();

  // Both throw OperatorError. `addresses` are as the `bind` setting gives them.
  void ListenOnTcp(const std::vector<std::string>& addresses, uint16_t port);
  void ListenOnUnixSocket(const std::string& path, uint32_t permissions);

  bool empty() const { return sockets_.empty(); }

 private:
  class Socket;

  EventLoop& loop_;
  int backlog_;
  Accept accept_;
  std::vector<std::shared_ptr<Socket>> sockets_;
};

}  // namespace ketch
