#pragma once

#include <cstddef>
#include <deque>
#include <memory>
#include <string_view>

#include "ketch/base/function_ref.h"
#include "ketch/containers/index_range.h"
#include "ketch/containers/listpack.h"

namespace ketch {

// How large a listpack of a chain may grow. An element that is too large for any gets a listpack of its own.
struct NodeLimit {
  bool Allows(size_t node_bytes, size_t node_count) const { return node_bytes <= bytes && node_count <= count; }

  size_t bytes;
  size_t count;
};

// A sequence of elements in a list of listpacks, so that a change moves a bounded number of bytes.
//
// It starts out flat: as one listpack that no limit applies to, without the cost of a list around it.
class ListpackChain {
 public:
  ListpackChain Clone() const;

  size_t size() const { return size_; }
  bool flat() const { return nodes_ == nullptr; }
  void Unflatten();
  void Flatten();  // Requires node_count() <= 1.

  // No node is empty.
  size_t node_count() const { return flat() ? size_t{size_ > 0} : nodes_->size(); }
  const Listpack& node(size_t index) const { return flat() ? flat_ : (*nodes_)[index]; }

  // Requires !flat() unless the chain is empty.
  void AppendNode(Listpack node);

  // Indexes must be within the chain, and the text must not point into it.
  Element operator[](size_t index) const { return *Locate(index).entry; }
  void Insert(size_t index, std::string_view text, NodeLimit limit);
  void Replace(size_t index, std::string_view text, NodeLimit limit);
  void Erase(IndexRange range);

  // Erases the first `most` elements equal to `text` that a walk in `direction` meets, and returns how many it found.
  size_t EraseEqual(std::string_view text, Direction direction, size_t most);

  // Visits the elements of `range` for as long as `visit` returns true.
  void Walk(IndexRange range, Direction direction, FunctionRef<bool(Element)> visit) const;

 private:
  struct Place {
    size_t node;
    Listpack::Iterator entry;
  };

  Listpack& mutable_node(size_t index) { return flat() ? flat_ : (*nodes_)[index]; }
  Place Locate(size_t index) const;
  bool HasRoom(size_t index, std::string_view text, NodeLimit limit) const;
  void InsertBetweenNodes(size_t next, std::string_view text, NodeLimit limit);
  Listpack& InsertNode(size_t index);
  void SplitNode(Place place);
  void MergeWithNext(size_t index, NodeLimit limit);
  void DropEmptyNodes(size_t first, size_t last);

  Listpack flat_;
  std::unique_ptr<std::deque<Listpack>> nodes_;
  size_t size_ = 0;
};

}  // namespace ketch
