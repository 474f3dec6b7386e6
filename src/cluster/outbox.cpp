#include "ketch/cluster/outbox.h"

namespace ketch::cluster {

void Outbox::Dial(Node& node) {
  node.link = NewLinkId();
  node.last_dialled = context_.now;
  dialled_[node.link] = &node;
  actions_.push_back({.kind = Action::Kind::kDial, .link = node.link, .address = node.address});
}

void Outbox::HangUp(Node& node) {
  if (node.link == 0) return;
  actions_.push_back({.kind = Action::Kind::kHangUp, .link = node.link});
  LinkClosed(node.link);
}

void Outbox::LinkClosed(LinkId link) {
  if (const auto place = dialled_.extract(link)) place.mapped()->link = 0;
}

Node* Outbox::DialledOn(LinkId link) const {
  const auto found = dialled_.find(link);
  return found == dialled_.end() ? nullptr : found->second;
}

Outbox::Letter Outbox::Compose(MessageType type) const {
  const Node& myself = context_.topology.myself();
  Letter letter = std::make_shared<Message>();
  letter->type = type;
  letter->sender = myself.id;
  letter->address = myself.address;
  letter->address.ip = context_.settings.cluster_announce_ip;
  if (myself.primary != nullptr) letter->primary = myself.primary->id;
  letter->claim = context_.topology.my_primary().claim();
  letter->current_epoch = context_.topology.current_epoch();
  letter->offset = context_.data.offset();
  letter->cluster_up = context_.cluster_up;
  letter->never_fails_over = myself.never_fails_over;
  return letter;
}

void Outbox::Send(LinkId link, const Letter& letter) {
  if (link != 0) actions_.push_back({.kind = Action::Kind::kSend, .link = link, .message = letter});
}

void Outbox::Broadcast(const Letter& letter) {
  for (const Node* node : context_.topology.peers()) {
    if (!node->in_handshake) Send(node->link, letter);
  }
}

}  // namespace ketch::cluster
