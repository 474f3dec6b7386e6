#include "ketch/cluster/gossip.h"

#include <algorithm>
#include <vector>

#include "ketch/base/log.h"
#include "unix_time_converter.h"

namespace ketch::cluster {
namespace {

constexpr Seconds kBanTime(60);
constexpr Milliseconds kShortestHandshake(1000);
constexpr Milliseconds kLongestRedialPause(1000);
constexpr Milliseconds kRandomPingPeriod(1000);
constexpr size_t kRandomPingDraws = 5;
constexpr size_t kFewestRumours = 3;
constexpr size_t kNodesPerRumour = 10;

Address AddressOfSender(const Arrival& arrival, const Message& message) {
  Address address = message.address;
  if (address.ip.empty()) address.ip = arrival.peer_ip;
  return address;
}

// A node that has failed and owns nothing concerns nobody, and a newcomer should not learn of it.
bool IsWorthRumour(const Node& node) {
  return !node.in_handshake && (node.health != Health::kFailed || node.is_voter());
}

}  // namespace

void Gossip::Tick() {
  std::erase_if(banned_until_, [&](const auto& ban) { return ban.second <= context_.now; });
  std::vector<Node*> unanswered;
  for (Node* node : topology_.peers()) {
    const bool overdue = node->in_handshake &&
                         context_.LongerAgo(node->known_since, std::max(context_.node_timeout(), kShortestHandshake));
    overdue ? unanswered.push_back(node) : KeepInTouch(*node);
  }
  for (Node* node : unanswered) {
    LogWarning("No cluster node has answered at {}, port {}.", node->address.ip, node->address.bus_port);
    Remove(*node);
  }
  if (context_.LongerAgo(last_random_ping_, kRandomPingPeriod)) PingOneAtRandom();
}

void Gossip::KeepInTouch(Node& node) {
  const Milliseconds timeout = context_.node_timeout();
  if (node.link == 0) {
    if (!node.ping_sent) node.ping_sent = context_.now;  // The time to its failure runs even if it cannot be dialled.
    const bool silent = node.last_heard <= node.last_dialled;
    const Milliseconds pause = silent ? std::min(timeout / 4, kLongestRedialPause) : Milliseconds(0);
    if (node.address.ip.empty() || !context_.LongerAgo(node.last_dialled, pause)) return;
    outbox_.Dial(node);
    Ping(node);
  } else if (!node.ping_sent) {
    if (context_.LongerAgo(node.pong_received, timeout / 2)) Ping(node);
  } else if (context_.LongerAgo(node.last_dialled, timeout)) {
    // It may be only the link that is dead, and a new one still has time to show that.
    const bool silent = context_.LongerAgo(node.last_heard, timeout / 2);
    if (context_.LongerAgo(node.ping_sent, silent ? timeout / 2 : timeout)) outbox_.HangUp(node);
  }
}

void Gossip::Ping(Node& node) {
  if (!node.ping_sent) node.ping_sent = context_.now;
  outbox_.Send(node.link, ComposeHeartbeat(node.in_handshake ? MessageType::kMeet : MessageType::kPing));
}

// News spreads faster than the node timeout alone would make it.
void Gossip::PingOneAtRandom() {
  last_random_ping_ = context_.now;
  const std::span<Node* const> peers = topology_.peers();
  Node* stalest = nullptr;
  for (size_t draw = 0; draw < kRandomPingDraws && !peers.empty(); ++draw) {
    Node* const node = peers[context_.random.Below(peers.size())];
    if (node->link == 0 || node->ping_sent) continue;
    if (stalest == nullptr || node->pong_received < stalest->pong_received) stalest = node;
  }
  if (stalest != nullptr) Ping(*stalest);
}

Outbox::Letter Gossip::ComposeHeartbeat(MessageType type) const {
  Outbox::Letter heartbeat = outbox_.Compose(type);
  heartbeat->shard = topology_.myself().shard;
  heartbeat->hostname = topology_.myself().hostname;
  heartbeat->nickname = topology_.myself().nickname;
  for (const auto& [id, end] : banned_until_) {
    const int64_t seconds = std::chrono::floor<Seconds>(end - context_.now).count();
    if (seconds > 0) heartbeat->bans.push_back({id, static_cast<uint64_t>(seconds)});
  }

  // Each node is chosen with the chance that leaves the wanted number in the end.
  const UnixTimeConverter converter(context_.clock);
  size_t left = topology_.peers().size();
  size_t wanted = std::max(kFewestRumours, left / kNodesPerRumour);
  heartbeat->rumours.reserve(wanted);
  for (const Node* node : topology_.peers()) {
    const bool chosen = context_.random.Below(left--) < wanted;
    if (chosen) --wanted;
    if ((!chosen && node->health == Health::kGood) || !IsWorthRumour(*node)) continue;
    heartbeat->rumours.push_back({node->id, node->address, node->replica, node->health,
                                  converter.UnixSecondsOf(node->ping_sent),
                                  converter.UnixSecondsOf(node->pong_received)});
  }
  return heartbeat;
}

Node& Gossip::Add(const NodeId& id, const Address& address) {
  Node& node = topology_.Add(id);
  topology_.SetAddress(node, address);
  node.known_since = context_.now;
  return node;
}

void Gossip::Remove(Node& node) {
  outbox_.HangUp(node);
  topology_.Remove(node);
}

void Gossip::Meet(const Address& address) {
  for (const Node* node : topology_.peers()) {
    if (node->in_handshake && node->address == address) return;
  }
  Node& node = Add(NodeId::Generate(context_.random), address);
  node.in_handshake = true;
  KeepInTouch(node);
}

void Gossip::Forget(Node& node) {
  banned_until_[node.id] = context_.now + kBanTime;
  Remove(node);
}

void Gossip::ForgetAll() {
  while (!topology_.peers().empty()) Remove(*topology_.peers().back());
  banned_until_.clear();
}

void Gossip::Relocate(Node& node, const Address& address) {
  if (node.address == address) return;
  if (node.address.ip != address.ip || node.address.bus_port != address.bus_port) outbox_.HangUp(node);
  topology_.SetAddress(node, address);
}

Node* Gossip::Identify(const Arrival& arrival, const Message& message) {
  Node* const dialled = outbox_.DialledOn(arrival.link);
  Node* const known = topology_.Find(message.sender);
  if (dialled != nullptr && dialled != known) {
    if (!dialled->in_handshake) {
      LogWarning("Node {} answers at the address of node {}.", message.sender.text(), dialled->id.text());
      Relocate(*dialled, {});
    } else if (known == nullptr) {
      topology_.Rename(*dialled, message.sender);
      dialled->in_handshake = false;
      banned_until_.erase(message.sender);
      return dialled;
    } else {
      if (known != &topology_.myself()) Relocate(*known, AddressOfSender(arrival, message));
      Remove(*dialled);
    }
    return nullptr;
  }
  if (known == nullptr && message.type == MessageType::kMeet) {
    banned_until_.erase(message.sender);
    return &Add(message.sender, AddressOfSender(arrival, message));
  }
  return known == nullptr || known == &topology_.myself() || known->in_handshake ? nullptr : known;
}

void Gossip::HearHeartbeat(Node* sender, const Arrival& arrival, const Message& heartbeat) {
  // Only a link that another node has dialled shows at which of its addresses this one is reached.
  Node& myself = topology_.myself();
  const bool asked = heartbeat.type != MessageType::kPong;
  if (asked && (myself.address.ip.empty() || heartbeat.type == MessageType::kMeet) &&
      context_.settings.cluster_announce_ip.empty()) {
    Address address = myself.address;
    address.ip = arrival.local_ip;
    topology_.SetAddress(myself, address);
  }
  if (sender == nullptr) return;

  if (asked) {
    Relocate(*sender, AddressOfSender(arrival, heartbeat));
  } else if (arrival.link == sender->link) {
    detector_.Answered(*sender);
  }
  sender->never_fails_over = heartbeat.never_fails_over;
  topology_.SetNames(*sender, heartbeat.hostname, heartbeat.nickname);
  if (heartbeat.shard && sender->primary == nullptr) topology_.SetShard(*sender, *heartbeat.shard);
  for (const Rumour& rumour : heartbeat.rumours) HearRumour(*sender, rumour);
  for (const Ban& ban : heartbeat.bans) {
    if (ban.id != heartbeat.sender) HearBan(ban);
  }
}

void Gossip::HearRumour(const Node& sender, const Rumour& rumour) {
  Node* const node = topology_.Find(rumour.id);
  if (node == nullptr) {
    if (rumour.address.ip.empty() || banned_until_.contains(rumour.id)) return;
    Node& added = Add(rumour.id, rumour.address);
    if (rumour.replica) topology_.MakeReplica(added, nullptr);
    return;
  }
  if (node == &topology_.myself() || node == &sender) return;
  detector_.HearRumour(sender, *node, rumour.health);
  if (rumour.health != Health::kGood) return;

  if (node->health != Health::kGood) {
    if (!rumour.address.ip.empty()) Relocate(*node, rumour.address);  // It may have come back elsewhere.
  } else if (!node->ping_sent && node->failure_reports.empty() && rumour.pong_received != 0) {
    // Another's pong is as good as one's own, which spares a large cluster most of its pings.
    const SteadyTime answered = UnixTimeConverter(context_.clock).FromUnixSeconds(rumour.pong_received);
    if (answered <= context_.now && node->pong_received < answered) node->pong_received = answered;
  }
}

void Gossip::HearBan(const Ban& ban) {
  Node* const node = topology_.Find(ban.id);
  if (node == nullptr || node == &topology_.myself() || node == topology_.myself().primary) return;
  banned_until_[ban.id] = context_.now + Seconds(std::min(ban.seconds, static_cast<uint64_t>(kBanTime.count())));
  Remove(*node);
}

}  // namespace ketch::cluster
