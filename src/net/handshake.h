#pragma once

#include <functional>
#include <memory>
#include <string_view>

#include "stream.h"

namespace ketch {

// The TLS handshake of a stream, which fails if it takes too long. Destroying it closes the stream.
class Handshake {
 public:
  // `error` is empty on success. It is never called from the constructor, and it may destroy the handshake.
  using Done = std::function<void(SocketStream stream, std::string_view error)>;

  Handshake(asio::io_context& context, SocketStream stream, Done done);
  ~Handshake();
  Handshake(const Handshake&) = delete;
  Handshake& operator=(const Handshake&) = delete;

 private:
  class State;

  std::shared_ptr<State> state_;
};

}  // namespace ketch
