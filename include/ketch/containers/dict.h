#pragma once

#include <memory>

#include "ketch/base/assert.h"
#include "ketch/base/bytes.h"
#include "ketch/containers/dict_core.h"
#include "ketch/hashing/key.h"

namespace ketch {

template <typename Node>
struct NodeDeleter {
  void operator()(Node* node) const { Node::Destroy(node); }
};

// Owns a node that is in no dict.
template <typename Node>
using OwnedNode = std::unique_ptr<Node, NodeDeleter<Node>>;

// A hash table with separate chaining that resizes a bucket at a time, and can say which of its nodes fall due next.
// It owns its nodes, and never moves one in memory.
//
// Node derives from DictNode, and has
//   std::string_view key() const;
//   static void Destroy(Node*);
//   Time due() const;          // Optional. kNever for a node without a deadline.
//   Time indexed_due() const;  // Optional. It stands in for due() here.
template <typename Node>
class Dict : public DictCore {
 public:
  Dict() : DictCore(kFunctions) {}

  Node* Find(Key key) { return NodeAt(LinkTo(key)); }
  const Node* Find(Key key) const { return NodeAt(LinkTo(key)); }

  // The dict must not hold the node's key yet. It starts to grow when it has `max_load_factor` nodes to a bucket.
  Node& Insert(OwnedNode<Node> node, uint64_t hash, double max_load_factor = 1) {
    Node& inserted = *node.release();
    Link(&inserted, hash, max_load_factor);
    return inserted;
  }

  // Takes a node out, or returns null if there is none with this key.
  OwnedNode<Node> Extract(Key key) {
    DictLink* const link = LinkTo(key);
    return OwnedNode<Node>(link == nullptr ? nullptr : static_cast<Node*>(Unlink(*link)));
  }

  // Puts `node` in the place of `old`, which has the same key, and returns `old`.
  OwnedNode<Node> Replace(Node& old, OwnedNode<Node> node, uint64_t hash) {
    DictLink* const link = FindLink(hash, [&](const DictNode& candidate) { return &candidate == &old; });
    KETCH_ASSERT(link != nullptr);
    NoteDue(hash, DueOf(*node));
    node->next = old.next;
    *link = DictLink(node.release(), hash);
    return OwnedNode<Node>(&old);
  }

  // Visits a bucket's worth of nodes, and returns the cursor to go on from. A scan starts and ends at cursor 0. It
  // visits every node that is there throughout, whatever resizes happen in between, and some twice if one shrinks the
  // dict. Cursors stay below the number of buckets. `visit` must not insert or extract.
  template <typename Visit>
  uint64_t Scan(uint64_t cursor, Visit visit) const {
    return ScanNodes(cursor, [&](const DictNode& node) { visit(static_cast<const Node&>(node)); });
  }
  template <typename Visit>
  uint64_t Scan(uint64_t cursor, Visit visit) {
    return ScanNodes(cursor, [&](DictNode& node) { visit(static_cast<Node&>(node)); });
  }

  // Visits up to `buckets` buckets in the order of memory, which is several times faster than a scan, and returns the
  // position to go on from. A sweep starts and ends at 0. It meets each node once only if no resize advances meanwhile.
  template <typename Visit>
  size_t Sweep(size_t position, size_t buckets, Visit visit) {
    return SweepNodes(position, buckets, [&](DictNode& node) { visit(static_cast<Node&>(node)); });
  }

  // Visits every node once. `visit` must not insert or extract.
  template <typename Visit>
  void ForEach(Visit visit) const {
    VisitNodes([&](const DictNode& node) { visit(static_cast<const Node&>(node)); });
  }

  // A node chosen nearly uniformly, or null if the dict is empty.
  Node* Pick(Random& random) { return static_cast<Node*>(PickNode(random)); }
  const Node* Pick(Random& random) const { return static_cast<const Node*>(PickNode(random)); }

  // Visits the nodes of a few neighbouring buckets, chosen at random, for about the price of one cache miss. There may
  // be none. With `only_timed` the choice is among buckets that have held a node with a deadline.
  template <typename Visit>
  void Sample(Random& random, bool only_timed, Visit visit) const {
    SampleNodes(random, only_timed, [&](const DictNode& node) { visit(static_cast<const Node&>(node)); });
  }

  // Searches the few buckets that next_due() speaks of, and returns a node there with due() <= now. If they have none
  // it returns null, and next_due() then speaks of other buckets. So repeat while next_due() <= now.
  Node* FindDue(Time now) { return static_cast<Node*>(FindDueNode(now)); }
  const Node* FindDue(Time now) const { return static_cast<const Node*>(FindDueNode(now)); }

 private:
  static std::string_view KeyOf(const DictNode& node) { return static_cast<const Node&>(node).key(); }
  static void Destroy(DictNode* node) { Node::Destroy(static_cast<Node*>(node)); }
  static Time DueOf([[maybe_unused]] const DictNode& node) {
    if constexpr (requires(const Node& typed) { typed.indexed_due(); })
      return static_cast<const Node&>(node).indexed_due();
    if constexpr (requires(const Node& typed) { typed.due(); }) return static_cast<const Node&>(node).due();
    return kNever;
  }
  static constexpr NodeFunctions kFunctions = {.key = KeyOf, .due = DueOf, .destroy = Destroy};

  static Node* NodeAt(const DictLink* link) { return link == nullptr ? nullptr : static_cast<Node*>(link->node()); }

  DictLink* LinkTo(Key key) const {
    return FindLink(key.hash, [&](const DictNode& node) { return EqualBytes(KeyOf(node), key.name); });
  }
};

}  // namespace ketch
