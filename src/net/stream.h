#pragma once

#include <sys/socket.h>

#include <cerrno>
#include <memory>
#include <span>
#include <string_view>
#include <utility>

#include <asio/io_context.hpp>
#include <asio/posix/basic_stream_descriptor.hpp>

#include "ketch/net/tls.h"

namespace ketch {

// A connected, non-blocking socket, with or without TLS. Asio only reports readiness here: an asynchronous read would
// tie a buffer to each idle connection.
class SocketStream {
 public:
  SocketStream(asio::io_context& context, int descriptor) : socket_(context, descriptor) {}

  int descriptor() const { return const_cast<Descriptor&>(socket_).native_handle(); }
  bool is_open() const { return socket_.is_open(); }

  TlsSession* tls() const { return tls_.get(); }
  void set_tls(std::unique_ptr<TlsSession> tls) { tls_ = std::move(tls); }

  // These answer as recv and send do.
  ssize_t Read(std::span<char> buffer) {
    return tls_ ? tls_->Read(buffer) : recv(descriptor(), buffer.data(), buffer.size(), 0);
  }
  ssize_t Write(std::string_view bytes) {
    return tls_ ? tls_->Write(bytes) : send(descriptor(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
  }

  // Whether the call that has just failed may succeed later.
  static bool MayRetry() { return errno == EAGAIN || errno == EINTR; }

  // The handler runs once, also if the stream is closed first.
  template <typename Handler>
  void AwaitInput(Handler&& handler) {
    const bool needs_room = tls_ && tls_->read_needs_room();
    socket_.async_wait(needs_room ? Descriptor::wait_write : Descriptor::wait_read, std::forward<Handler>(handler));
  }
  template <typename Handler>
  void AwaitRoom(Handler&& handler) {
    socket_.async_wait(Descriptor::wait_write, std::forward<Handler>(handler));
  }

  void Close() {
    tls_.reset();
    asio::error_code ignored;
    socket_.close(ignored);
  }

 private:
  using Descriptor = asio::posix::basic_stream_descriptor<asio::io_context::executor_type>;

  Descriptor socket_;
  std::unique_ptr<TlsSession> tls_;
};

}  // namespace ketch
