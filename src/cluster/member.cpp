#include "ketch/cluster/member.h"

#include <utility>

#include "ketch/cluster/nodes_file.h"

namespace ketch::cluster {

class Member::Step {
 public:
  explicit Step(Member& member) : member_(member), version_(member.topology().version()) {
    member_.context_.now = member_.context_.clock.SteadyNow();
  }
  ~Step() {
    member_.election_.Advance();
    if (member_.topology().version() == version_) return;
    member_.context_.topology.PointOpenSlotsAtSuccessors();
    member_.detector_.JudgeCluster();
  }
  Step(const Step&) = delete;
  Step& operator=(const Step&) = delete;

 private:
  Member& member_;
  uint64_t version_;
};

Member::Member(Topology topology, const Settings& settings, const Clock& clock, Random& random, const DataAge& data)
    : context_{std::move(topology), settings, clock, random, data}, bus_port_(BusPortOf(settings)) {
  ApplySettings();
}

void Member::Tick() {
  const Step step(*this);
  gossip_.Tick();
  detector_.Tick();
  ownership_.AdoptOrphan();
  // A key in flight could reach its target after a client of the successor has written it there.
  if (const Node* const successor = election_.successor(); successor != nullptr && !context_.data.keys_in_flight()) {
    const Outbox::Letter ping = gossip_.ComposeHeartbeat(MessageType::kPing);
    ping->paused = true;
    outbox_.Send(successor->link, ping);
  }
}

bool Member::Receive(const Arrival& arrival, const Message& message) {
  const Step step(*this);
  Node* const sender = gossip_.Identify(arrival, message);
  if (sender != nullptr) {
    sender->last_heard = context_.now;
    sender->offset = message.offset;
    context_.topology.ObserveEpoch(message.current_epoch);
    ownership_.HearSender(*sender, message, arrival.link);
    Dispatch(*sender, arrival.link, message);
  }
  if (message.is_heartbeat()) gossip_.HearHeartbeat(sender, arrival, message);

  // A stranger gets an answer too: it has heard of this node before this node has of it.
  if (message.type == MessageType::kPing || message.type == MessageType::kMeet) {
    outbox_.Send(arrival.link, gossip_.ComposeHeartbeat(MessageType::kPong));
  }
  return sender != nullptr;
}

void Member::Dispatch(Node& sender, LinkId link, const Message& message) {
  if (message.paused) election_.HearPausedOffset(sender, message.offset);
  if (message.type == MessageType::kVoteRequest) election_.HearVoteRequest(sender, message, link);
  if (message.type == MessageType::kVote) election_.HearVote(sender, message);
  if (message.type == MessageType::kPauseRequest) election_.HearPauseRequest(sender);
  if (message.type != MessageType::kFail && message.type != MessageType::kUpdate) return;

  Node* const subject = topology().Find(message.subject);
  if (subject == nullptr || subject == &topology().myself() || subject->in_handshake) return;
  message.subject_claim ? ownership_.HearOf(*subject, *message.subject_claim) : detector_.HearVerdict(sender, *subject);
}

Member::Output Member::TakeOutput() {
  if (outbox_.TakeAnnouncement()) outbox_.Broadcast(gossip_.ComposeHeartbeat(MessageType::kPong));
  Output output = {.actions = outbox_.TakeActions()};
  if (std::exchange(stored_version_, topology().version()) != topology().version()) {
    output.nodes_file = FormatNodesFile(topology(), context_.clock);
  }
  return output;
}

void Member::Publish(MessageType type, std::string_view channel, std::string_view payload) {
  if (topology().peers().empty()) return;
  const Outbox::Letter publication = outbox_.Compose(type);
  publication->channel = channel;
  publication->payload = payload;
  if (type == MessageType::kPublish) return outbox_.Broadcast(publication);
  const Node* const primary = &topology().my_primary();
  for (const Node* node : topology().peers()) {
    if (node == primary || node->primary == primary) outbox_.Send(node->link, publication);
  }
}

void Member::ApplySettings() {
  const Step step(*this);
  const Settings& settings = context_.settings;
  Node& myself = topology().myself();
  const auto either = [](uint16_t announced, uint16_t real) { return announced != 0 ? announced : real; };
  context_.topology.SetAddress(
      myself, {.ip = settings.cluster_announce_ip.empty() ? myself.address.ip : settings.cluster_announce_ip,
               .port = either(settings.cluster_announce_port, settings.port),
               .tls_port = either(settings.cluster_announce_tls_port, settings.tls_port),
               .bus_port = either(settings.cluster_announce_bus_port, bus_port_)});
  context_.topology.SetNames(myself, settings.cluster_announce_hostname, settings.cluster_announce_human_nodename);
  myself.never_fails_over = settings.cluster_replica_no_failover;
  detector_.JudgeCluster();
  outbox_.Announce();
}

void Member::Meet(const Address& address) {
  const Step step(*this);
  gossip_.Meet(address);
}

void Member::Forget(Node& node) {
  const Step step(*this);
  gossip_.Forget(node);
}

void Member::Follow(Node& primary) {
  const Step step(*this);
  ownership_.Follow(primary);
}

void Member::LeaveShard() {
  const Step step(*this);
  context_.topology.MakePrimary(topology().myself());
  context_.topology.SetShard(topology().myself(), NodeId::Generate(context_.random));
  outbox_.Announce();
}

void Member::FailOver(FailoverMode mode) {
  const Step step(*this);
  election_.BeginManual(mode);
}

void Member::Reset(bool with_new_identity) {
  const Step step(*this);
  Topology& topology = context_.topology;
  Node& myself = topology.myself();
  if (myself.replica || with_new_identity) {
    topology.MakePrimary(myself);
    topology.SetShard(myself, NodeId::Generate(context_.random));
  }
  gossip_.ForgetAll();
  myself.slots.ForEach([&](Slot slot) { topology.Assign(slot, nullptr); });
  if (!with_new_identity) return;
  topology.Rename(myself, NodeId::Generate(context_.random));
  topology.ResetEpochs();
}

bool Member::BumpEpoch() {
  const Step step(*this);
  return ownership_.BumpEpoch();
}

void Member::SetConfigEpoch(uint64_t epoch) { context_.topology.SetConfigEpoch(topology().myself(), epoch); }

void Member::AddSlots(const SlotSet& slots) {
  const Step step(*this);
  slots.ForEach([&](Slot slot) { context_.topology.Assign(slot, &topology().myself()); });
  outbox_.Announce();
}

void Member::RemoveSlots(const SlotSet& slots) {
  const Step step(*this);
  slots.ForEach([&](Slot slot) {
    context_.topology.CloseSlot(slot);
    context_.topology.Assign(slot, nullptr);
  });
}

void Member::HandOver(Slot slot, Node& owner) {
  const Step step(*this);
  ownership_.HandOver(slot, owner);
}

}  // namespace ketch::cluster
