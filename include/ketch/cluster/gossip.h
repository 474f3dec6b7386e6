#pragma once

#include <cstddef>
#include <map>
#include <string>

#include "ketch/cluster/failure_detector.h"

namespace ketch::cluster {

// The link that a message came on, and the addresses of its ends.
struct Arrival {
  LinkId link;
  std::string peer_ip;
  std::string local_ip;
};

// Keeps a link to every node and pings it, and learns from the heartbeats which nodes there are and where.
class Gossip {
 public:
  Gossip(Context& context, Outbox& outbox, FailureDetector& detector)
      : context_(context), topology_(context.topology), outbox_(outbox), detector_(detector) {}

  void Tick();

  // Begins a handshake with whoever is there.
  void Meet(const Address& address);

  // Removes the node, and for a minute has all others do so too, and not learn of it again from each other.
  void Forget(Node& node);
  void ForgetAll();
  bool IsBanned(const NodeId& id) const { return banned_until_.contains(id); }

  // The known node that sent the message, or null. A handshake's pong, or a meet, makes its sender known.
  Node* Identify(const Arrival& arrival, const Message& message);

  // `sender` is null for a stranger.
  void HearHeartbeat(Node* sender, const Arrival& arrival, const Message& heartbeat);

  // With rumours of a tenth of the nodes, and of all that are in trouble.
  Outbox::Letter ComposeHeartbeat(MessageType type) const;

 private:
  void KeepInTouch(Node& node);
  void Ping(Node& node);
  void PingOneAtRandom();
  Node& Add(const NodeId& id, const Address& address);
  void Remove(Node& node);
  void Relocate(Node& node, const Address& address);
  void HearRumour(const Node& sender, const Rumour& rumour);
  void HearBan(const Ban& ban);

  Context& context_;
  Topology& topology_;
  Outbox& outbox_;
  FailureDetector& detector_;
  std::map<NodeId, SteadyTime> banned_until_;
  SteadyTime last_random_ping_;
};

}  // namespace ketch::cluster
