#include "ketch/containers/ranked_tree.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <numeric>
#include <utility>

#include "ketch/base/assert.h"
#include "ketch/base/bytes.h"

namespace ketch {
namespace {

// A leaf is then 1 KiB and a branch 2 KiB. A node is full only in the middle of an insertion.
constexpr size_t kSlots = 63;
constexpr size_t kFewestSlots = kSlots / 4;

// A sibling takes from a full node only if it has this much room, or the two would be at it again at once.
constexpr size_t kUsefulRoom = 6;

// Enough for kFewestSlots^12 members, which no address space holds.
constexpr size_t kMostLevels = 13;

// A walk knows its next members this far ahead.
constexpr size_t kMembersAhead = 8;

template <typename T>
using Column = std::array<T, kSlots>;

template <typename T>
void MoveTail(Column<T>& column, size_t from, size_t size, size_t to) {
  std::memmove(column.data() + to, column.data() + from, (size - from) * sizeof(column[0]));  // NOLINT(*-sizeof-*)
}

}  // namespace

// A leaf has a member in each slot. A branch has a child in each, with the first member below that child.
struct RankedTree::Node {
  Branch& AsBranch();

  // Calls visit(column of this node, the same column of `other`) for each column that nodes of `level` have.
  template <typename Visit>
  void ForEachColumn(Node& other, size_t level, Visit visit);

  // Moves the slots from `from` on so that they begin at `to`, which opens or closes a gap.
  void Shift(size_t from, size_t to, size_t level) {
    ForEachColumn(*this, level, [&](auto& column, auto&) { MoveTail(column, from, size, to); });
    size = size + to - from;
  }

  void Give(IndexRange slots, Node& taker, size_t to, size_t level) {
    taker.Shift(to, to + slots.count, level);
    ForEachColumn(taker, level, [&](auto& source, auto& target) {
      std::copy_n(source.begin() + slots.first, slots.count, target.begin() + to);
    });
    Shift(slots.end(), slots.first, level);
  }

  // The halving does not branch on what it finds, since no predictor could guess that.
  template <typename Before>
  size_t CountWhile(Before before) const {
    if (size == 0) return 0;
    size_t low = 0;
    for (size_t left = size; left > 1; left -= left / 2) {
      const size_t probe = low + left / 2 - 1;
      low += left / 2 * size_t{before(scores[probe], members[probe])};
    }
    return low + size_t{before(scores[low], members[low])};
  }

  size_t size = 0;
  Column<double> scores;
  Column<const ScoredNode*> members;
};

struct RankedTree::Branch : Node {
  size_t CountBefore(size_t slot) const { return std::accumulate(counts.begin(), counts.begin() + slot, size_t{0}); }

  void CopyFirstMember(size_t slot) {
    scores[slot] = children[slot]->scores[0];
    members[slot] = children[slot]->members[0];
  }

  void Describe(size_t slot, size_t child_level) {
    Node& child = *children[slot];
    counts[slot] = child_level == 0 ? child.size : child.AsBranch().CountBefore(child.size);
    CopyFirstMember(slot);
  }

  // Shares the slots of two neighbouring children evenly between them.
  void Balance(size_t left_slot, size_t child_level) {
    Node& left = *children[left_slot];
    Node& right = *children[left_slot + 1];
    const size_t half = (left.size + right.size) / 2;
    if (left.size > half) {
      left.Give({half, left.size - half}, right, 0, child_level);
    } else {
      right.Give({0, half - left.size}, left, left.size, child_level);
    }
    Describe(left_slot, child_level);
    Describe(left_slot + 1, child_level);
  }

  Column<Node*> children;
  Column<size_t> counts;  // Of the members below each child.
};

RankedTree::Branch& RankedTree::Node::AsBranch() { return static_cast<Branch&>(*this); }

template <typename Visit>
void RankedTree::Node::ForEachColumn(Node& other, size_t level, Visit visit) {
  visit(scores, other.scores);
  visit(members, other.members);
  if (level == 0) return;
  visit(AsBranch().children, other.AsBranch().children);
  visit(AsBranch().counts, other.AsBranch().counts);
}

// The node and the slot at each level. The slot in the leaf may be the one after its last.
struct RankedTree::Path {
  std::array<Node*, kMostLevels> nodes;
  std::array<size_t, kMostLevels> slots;
};

RankedTree::RankedTree() : root_(NewNode(0)) {}
RankedTree::~RankedTree() { DeleteSubtree(root_, root_level_); }

RankedTree::Node* RankedTree::NewNode(size_t level) {
  node_bytes_ += level == 0 ? sizeof(Node) : sizeof(Branch);
  return level == 0 ? new Node : new Branch;
}

void RankedTree::DeleteNode(Node* node, size_t level) {
  node_bytes_ -= level == 0 ? sizeof(Node) : sizeof(Branch);
  if (level == 0) {
    delete node;
  } else {
    delete &node->AsBranch();
  }
}

void RankedTree::DeleteSubtree(Node* node, size_t level) {
  for (size_t slot = 0; level > 0 && slot < node->size; ++slot)
    DeleteSubtree(node->AsBranch().children[slot], level - 1);
  DeleteNode(node, level);
}

// Ends in the leaf of the last member that is `before`, at the slot after it.
template <typename Before>
RankedTree::Path RankedTree::Search(Before before) const {
  Path path;
  Node* node = root_;
  for (size_t level = root_level_; level > 0; --level) {
    const size_t slot = std::max<size_t>(node->CountWhile(before), 1) - 1;
    path.nodes[level] = node;
    path.slots[level] = slot;
    node = node->AsBranch().children[slot];
    // Each probe of a search depends on the one before. Asking for all lines at once makes their misses overlap.
    Prefetch(node, level == 1 ? sizeof(Node) : sizeof(Node::scores));
  }
  path.nodes[0] = node;
  path.slots[0] = node->CountWhile(before);
  return path;
}

RankedTree::Path RankedTree::PathAfter(const ScoredNode& member) const {
  return Search([&member, wanted = member.score](double score, const ScoredNode* const& other) {
    if (score == wanted) [[unlikely]] {
      return other == &member || other->key() < member.key();
    }
    return score < wanted;
  });
}

RankedTree::Path RankedTree::PathTo(size_t rank) const {
  KETCH_DEBUG_ASSERT(rank < size_);
  Path path;
  Node* node = root_;
  for (size_t level = root_level_; level > 0; --level) {
    const Branch& branch = node->AsBranch();
    size_t slot = 0;
    while (rank >= branch.counts[slot]) rank -= branch.counts[slot++];
    path.nodes[level] = node;
    path.slots[level] = slot;
    node = branch.children[slot];
  }
  path.nodes[0] = node;
  path.slots[0] = rank;
  return path;
}

size_t RankedTree::RankAt(const Path& path) const {
  size_t rank = path.slots[0];
  for (size_t level = 1; level <= root_level_; ++level) {
    rank += path.nodes[level]->AsBranch().CountBefore(path.slots[level]);
  }
  return rank;
}

size_t RankedTree::RankOf(const ScoredNode& member) const { return RankAt(PathAfter(member)) - 1; }

size_t RankedTree::CountWhile(FunctionRef<bool(double, const ScoredNode&)> before) const {
  return RankAt(Search([&](double score, const ScoredNode* member) { return before(score, *member); }));
}

void RankedTree::Insert(const ScoredNode& member) {
  const Path path = PathAfter(member);
  Node& leaf = *path.nodes[0];
  leaf.Shift(path.slots[0], path.slots[0] + 1, 0);
  leaf.scores[path.slots[0]] = member.score;
  leaf.members[path.slots[0]] = &member;
  ++size_;

  for (size_t level = 0; level < root_level_; ++level) {
    Branch& parent = path.nodes[level + 1]->AsBranch();
    const size_t child = path.slots[level + 1];
    ++parent.counts[child];
    if (path.slots[level] == 0) parent.CopyFirstMember(child);
    if (path.nodes[level]->size == kSlots) Relieve(parent, child, level);
  }
  if (root_->size == kSlots) {
    Branch& root = NewNode(root_level_ + 1)->AsBranch();
    root.size = 1;
    root.children[0] = std::exchange(root_, &root);
    Relieve(root, 0, root_level_++);
  }
}

// Splitting at once would leave nodes 69% full after random insertions, and half full after ascending ones. Trying the
// siblings first brings both above 80%.
void RankedTree::Relieve(Branch& parent, size_t child, size_t level) {
  const auto has_room = [&](size_t slot) { return parent.children[slot]->size + kUsefulRoom <= kSlots; };
  if (child > 0 && has_room(child - 1)) return parent.Balance(child - 1, level);
  if (child + 1 == parent.size || !has_room(child + 1)) {
    parent.Shift(child + 1, child + 2, level + 1);
    parent.children[child + 1] = NewNode(level);
  }
  parent.Balance(child, level);
}

void RankedTree::Erase(const ScoredNode& member) {
  Path path = PathAfter(member);
  KETCH_ASSERT(path.slots[0] > 0 && path.nodes[0]->members[path.slots[0] - 1] == &member);
  --path.slots[0];
  Erase(path);
}

const ScoredNode& RankedTree::EraseAt(size_t rank) {
  const Path path = PathTo(rank);
  const ScoredNode& member = *path.nodes[0]->members[path.slots[0]];
  Erase(path);
  return member;
}

void RankedTree::Erase(const Path& path) {
  path.nodes[0]->Shift(path.slots[0] + 1, path.slots[0], 0);
  --size_;

  for (size_t level = 0; level < root_level_; ++level) {
    Branch& parent = path.nodes[level + 1]->AsBranch();
    const size_t child = path.slots[level + 1];
    --parent.counts[child];
    if (path.slots[level] == 0) parent.CopyFirstMember(child);
    if (path.nodes[level]->size < kFewestSlots) Refill(parent, child, level);
  }
  if (root_level_ > 0 && root_->size == 1)
    DeleteNode(std::exchange(root_, root_->AsBranch().children[0]), root_level_--);
}

void RankedTree::Refill(Branch& parent, size_t child, size_t level) {
  const size_t left_slot = child == 0 ? 0 : child - 1;
  Node& left = *parent.children[left_slot];
  Node& right = *parent.children[left_slot + 1];
  if (left.size + right.size + kUsefulRoom > kSlots) return parent.Balance(left_slot, level);
  right.Give({0, right.size}, left, left.size, level);
  DeleteNode(&right, level);
  parent.Shift(left_slot + 2, left_slot + 1, level + 1);
  parent.Describe(left_slot, level);
}

// Leaves have no links to their neighbours. One descent through cached branches for each leaf costs next to nothing.
void RankedTree::Walk(IndexRange ranks, Direction direction, FunctionRef<bool(const ScoredNode&)> visit) const {
  const bool forward = direction == Direction::kForward;
  while (ranks.count > 0) {
    const Path path = PathTo(forward ? ranks.first : ranks.end() - 1);
    const Node& leaf = *path.nodes[0];
    const size_t start = path.slots[0];
    const size_t count = std::min(ranks.count, forward ? leaf.size - start : start + 1);
    const auto member = [&](size_t step) { return leaf.members[forward ? start + step : start - step]; };
    for (size_t step = 0, fetched = 0; step < count; ++step) {
      while (fetched < std::min(count, step + kMembersAhead)) Prefetch(member(fetched++), kCacheLineSize / 2);
      if (!visit(*member(step))) return;
    }
    if (forward) ranks.first += count;
    ranks.count -= count;
  }
}

}  // namespace ketch
