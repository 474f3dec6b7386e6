#pragma once

#include <cstddef>

#include "ketch/base/function_ref.h"
#include "ketch/containers/index_range.h"
#include "ketch/containers/keyed_node.h"

namespace ketch {

// A member of a sorted set. A dict owns it, and a RankedTree points to it.
struct ScoredNode : KeyedNode<ScoredNode> {
  double score = 0;
};

// A B+tree of members in order of score and then of key. Its branches count the members below them, so finding a
// member's rank and finding the member of a rank both take logarithmic time.
//
// The nodes hold copies of the scores, side by side. A search reads a member, which is a cache miss, only on a tie.
class RankedTree {
 public:
  RankedTree();
  ~RankedTree();
  RankedTree(const RankedTree&) = delete;
  RankedTree& operator=(const RankedTree&) = delete;

  size_t size() const { return size_; }
  size_t MemoryUsage() const { return node_bytes_; }

  // A member must stay where it is, with the score that it has, for as long as it is in the tree.
  void Insert(const ScoredNode& member);
  void Erase(const ScoredNode& member);
  const ScoredNode& EraseAt(size_t rank);

  size_t RankOf(const ScoredNode& member) const;

  // How many members come before the first one for which `before` is false. It must be false for all later ones too.
  size_t CountWhile(FunctionRef<bool(double score, const ScoredNode&)> before) const;

  // Visits the members of `ranks` for as long as `visit` returns true.
  void Walk(IndexRange ranks, Direction direction, FunctionRef<bool(const ScoredNode&)> visit) const;

 private:
  struct Node;
  struct Branch;
  struct Path;

  template <typename Before>
  Path Search(Before before) const;
  Path PathAfter(const ScoredNode& member) const;
  Path PathTo(size_t rank) const;
  size_t RankAt(const Path& path) const;
  void Erase(const Path& path);

  // A node's level is its distance from the leaves. These take that of the children.
  void Relieve(Branch& parent, size_t child, size_t level);
  void Refill(Branch& parent, size_t child, size_t level);

  Node* NewNode(size_t level);
  void DeleteNode(Node* node, size_t level);
  void DeleteSubtree(Node* node, size_t level);

  size_t size_ = 0;
  size_t node_bytes_ = 0;
  size_t root_level_ = 0;
  Node* root_;
};

}  // namespace ketch
