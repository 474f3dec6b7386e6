#pragma once

#include <cstddef>
#include <functional>
#include <initializer_list>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/base/byte_buffer.h"
#include "ketch/base/network.h"
#include "ketch/base/timers.h"
#include "ketch/config/settings.h"
#include "ketch/resp/request_parser.h"

namespace ketch::cluster {

// A reply in RESP2. A null is an empty text.
struct RemoteReply {
  bool error = false;
  std::string text;
  std::vector<RemoteReply> elements;
};

// This server as a client of another. It sends one batch of commands at a time.
class RemoteServer final : private LinkHandler {
 public:
  struct Answer {
    std::vector<RemoteReply> replies;  // As many as have come.
    std::string failure;               // Why the rest never will, if any are missing.
  };
  using Done = std::function<void(Answer)>;

  RemoteServer(Network& network, Timers& timers, HostAndPort address, Security security);

  const HostAndPort& address() const { return address_; }
  bool has_connected() const { return has_connected_; }
  bool broken() const { return link_ == nullptr; }

  // Adds a command to the batch, and returns the index that its reply will have.
  size_t Queue(Words words);
  size_t Queue(std::initializer_list<std::string_view> words) { return Queue(Words(words.begin(), words.size())); }

  // Gives up when no byte has moved for `patience`. `done` runs later, on the loop, and must not destroy this.
  void Send(Milliseconds patience, Done done);

 private:
  void OnConnected() override { has_connected_ = true; }
  void OnBytes(std::string_view bytes) override;
  void OnClosed(std::string_view reason) override;
  void OnPatienceOver();
  void Finish();

  HostAndPort address_;
  std::unique_ptr<Link> link_;
  bool has_connected_ = false;
  Timer timer_;
  Milliseconds patience_{};
  size_t unsent_at_last_look_ = 0;

  ByteBuffer batch_;
  size_t batch_size_ = 0;
  ByteBuffer input_;
  Answer answer_;
  Done done_;
};

}  // namespace ketch::cluster
