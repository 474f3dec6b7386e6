#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

namespace ketch {

// Takes an address as `bind` spells it, too.
inline bool IsLoopback(std::string_view address) {
  if (address.starts_with('-')) address.remove_prefix(1);
  return address.starts_with("127.") || address == "::1" || address == "localhost";
}

// Hears what happens on a link. It is called from the loop, never from inside a call to the link, and it may destroy
// the link in any of these.
class LinkHandler {
 public:
  // For a link that Network::Connect has made.
  virtual void OnConnected() {}

  // The bytes are borrowed.
  virtual void OnBytes(std::string_view bytes) = 0;

  // The link could not be made, or has ended. Nothing follows.
  virtual void OnClosed(std::string_view reason) = 0;

  // All that was sent has left the queue.
  virtual void OnDrained() {}

 protected:
  ~LinkHandler() = default;
};

// A stream of bytes to another program that is no client: a primary, a cluster node, a metrics scraper. Destroying the
// link closes it, and drops what is still queued.
class Link {
 public:
  virtual ~Link() = default;

  // Never blocks. What cannot leave at once is queued, also before the link has connected.
  virtual void Send(std::string_view bytes) = 0;
  virtual size_t queued_size() const = 0;

  // While this is off no bytes are delivered, so the other end is slowed down.
  virtual void set_reading(bool reading) = 0;

  // As text, without a port. Empty until the link has connected.
  virtual std::string peer_ip() const = 0;
  virtual std::string local_ip() const = 0;

  // An accepted link needs one before its acceptor's callback returns.
  virtual void set_handler(LinkHandler& handler) = 0;
};

// Listens for as long as it lives.
class Acceptor {
 public:
  virtual ~Acceptor() = default;
};

enum class Security : uint8_t { kPlain, kTls };

// Makes links. Tests give the server a fake, on which many servers talk in one process.
class Network {
 public:
  // Returns at once. Looking the name up, connecting and the TLS handshake happen in the background.
  virtual std::unique_ptr<Link> Connect(std::string_view host, uint16_t port, Security security,
                                        LinkHandler& handler) = 0;

  // Listens on the `bind` addresses. Throws OperatorError if it cannot.
  virtual std::unique_ptr<Acceptor> Listen(uint16_t port, Security security,
                                           std::function<void(std::unique_ptr<Link>)> on_link) = 0;

 protected:
  ~Network() = default;
};

}  // namespace ketch
