#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "ketch/cluster/context.h"

namespace ketch::cluster {

// Something to do on the bus. A message may be sent on a link at once after its dialling.
struct Action {
  enum class Kind : uint8_t { kDial, kSend, kHangUp };

  Kind kind;
  LinkId link;
  Address address;                         // To dial.
  std::shared_ptr<const Message> message;  // To send.
};

// Collects a member's actions, and knows which node each link was dialled to. As in Redis, two nodes have two links:
// each dials one, pings on it, and answers on the other's.
class Outbox {
 public:
  using Letter = std::shared_ptr<Message>;

  explicit Outbox(Context& context) : context_(context) {}

  LinkId NewLinkId() { return ++last_link_; }
  void Dial(Node& node);

  // Both do nothing without a link.
  void HangUp(Node& node);
  void LinkClosed(LinkId link);

  // Null for a link that the other end has dialled.
  Node* DialledOn(LinkId link) const;

  // A message that describes this node as it is now.
  Letter Compose(MessageType type) const;

  // What has no link to go on is dropped. The protocol repeats whatever matters.
  void Send(LinkId link, const Letter& letter);
  void Broadcast(const Letter& letter);

  // Has a pong go to all at the end of the step, so that they need not wait for a ping to learn of a change.
  void Announce() { must_announce_ = true; }
  bool TakeAnnouncement() { return std::exchange(must_announce_, false); }

  std::vector<Action> TakeActions() { return std::exchange(actions_, {}); }

 private:
  Context& context_;
  LinkId last_link_ = 0;
  std::map<LinkId, Node*> dialled_;
  std::vector<Action> actions_;
  bool must_announce_ = false;
};

}  // namespace ketch::cluster
