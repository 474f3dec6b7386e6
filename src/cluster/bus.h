#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "ketch/base/network.h"
#include "ketch/cluster/member.h"

namespace ketch::cluster {

struct BusStats {
  using ByType = std::array<uint64_t, kMessageTypeNames.size()>;
  struct Traffic {
    ByType messages = {};
    ByType bytes = {};
  };

  Traffic sent;
  Traffic received;
  uint64_t overflowed_links = 0;
};

// Carries a member's messages over the network. Whatever is wrong on one link closes that link alone.
class Bus {
 public:
  struct Events {
    std::function<void(const Message&)> published;  // By a known node.
    std::function<void()> after_input;              // The member may have output.
  };

  // For CLUSTER LINKS.
  struct LinkReport {
    NodeId node;
    bool dialled;
    Time created;
    size_t queued_bytes;
  };

  // Throws OperatorError if it cannot listen.
  Bus(Member& member, Network& network, const Settings& settings, const Clock& clock, Events events);
  ~Bus();

  // Until this, it hangs up on every node that calls.
  void Open() { open_ = true; }

  // Closes all links and listens anew, after a change of tls-cluster.
  void Restart();

  void Perform(std::span<const Action> actions);

  // Closes accepted links on which no whole message has come for a long time, as when the other machine has gone.
  void CloseSilentLinks();

  std::vector<LinkReport> DescribeLinks() const;
  size_t link_count() const { return connections_.size(); }
  size_t BufferMemory() const;
  BusStats& stats() { return stats_; }

 private:
  class Connection;

  Connection& AddConnection(LinkId id);
  void Read(Connection& connection, std::string_view bytes);
  void Deliver(Connection& connection, const Message& message, size_t size);
  void Send(LinkId id, MessageType type, std::string_view bytes);
  void Close(LinkId id);

  Member& member_;
  Network& network_;
  const Settings& settings_;
  const Clock& clock_;
  Events events_;
  uint16_t port_;
  bool open_ = false;
  std::map<LinkId, std::unique_ptr<Connection>> connections_;
  std::unique_ptr<Acceptor> acceptor_;
  BusStats stats_;
};

}  // namespace ketch::cluster
