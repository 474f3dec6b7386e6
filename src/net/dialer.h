#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "ketch/net/event_loop.h"
#include "stream.h"

namespace ketch {

// Looks a host up, and tries its addresses in turn until one answers. Destroying it gives up.
class Dialer {
 public:
  struct Target {
    std::string host;
    uint16_t port = 0;
    std::string source_address;  // Empty lets the kernel choose.
  };

  // Gets a stream or an error. It is never called from the constructor, and it may destroy the dialer.
  using Done = std::function<void(std::optional<SocketStream> stream, std::string_view error)>;

  // `resolver` looks the name up. It may be null if the host is an address.
  Dialer(EventLoop& loop, Executor* resolver, Target target, Done done);
  ~Dialer();

  static bool IsAddress(const std::string& host);

 private:
  class State;

  std::shared_ptr<State> state_;
};

}  // namespace ketch
