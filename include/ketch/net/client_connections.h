#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <unordered_map>
#include <vector>

#include "ketch/net/event_loop.h"

namespace ketch {

class Dispatcher;
class SocketStream;

struct TrafficStats {
  uint64_t bytes_in = 0;
  uint64_t bytes_out = 0;
  uint64_t reads = 0;
  uint64_t writes = 0;
};

// Moves bytes between clients' sockets and the dispatcher. In each turn a client gets at most one read, which keeps
// one endless pipeline from starving the rest, and one write.
class ClientConnections {
 public:
  ClientConnections(EventLoop& loop, Dispatcher& dispatcher);
  ~ClientConnections();

  void Adopt(SocketStream&& stream);

  // At the end of a turn: first runs the input of clients whose wait has ended, and later, once the change feed has
  // been published, sends the replies and closes what is to be closed.
  void ResumeClients();
  void SendReplies();

  // A whole turn for all but the running client, from inside its command.
  void ServeOthers();

  // Gives back the buffers of clients that have had no reply since the last call.
  void TrimIdleBuffers();

  TrafficStats& stats() { return stats_; }

 private:
  class Connection;

  void ReadExpected();

  EventLoop& loop_;
  Dispatcher& dispatcher_;
  std::unordered_map<Connection*, std::shared_ptr<Connection>> connections_;
  std::vector<Connection*> pending_;                  // Those that need attention at the end of the turn.
  std::deque<std::shared_ptr<Connection>> expected_;  // Those to read from without waiting to be told.
  std::vector<char> read_buffer_;                     // Shared, so that an idle client needs none.
  std::vector<char> nested_read_buffer_;
  TrafficStats stats_;
};

}  // namespace ketch
