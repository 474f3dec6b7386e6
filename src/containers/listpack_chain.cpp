#include "ketch/containers/listpack_chain.h"

#include <algorithm>
#include <utility>

#include "ketch/base/assert.h"

namespace ketch {
namespace {

// No entry that fits a node is longer than its text by more than this.
constexpr size_t kEntryOverhead = 8;

size_t EraseEqualIn(Listpack& node, Element wanted, Direction direction, size_t most) {
  size_t erased = 0;
  if (direction == Direction::kForward) {
    for (auto entry = node.begin(); entry != node.end() && erased < most;) {
      const bool equal = *entry == wanted;
      entry = equal ? node.Erase(entry) : entry.next();
      erased += equal;
    }
  } else {
    for (auto entry = node.end(); entry != node.begin() && erased < most;) {
      const bool equal = *--entry == wanted;
      if (equal) entry = node.Erase(entry);
      erased += equal;
    }
  }
  return erased;
}

}  // namespace

ListpackChain ListpackChain::Clone() const {
  ListpackChain copy;
  if (!flat()) copy.Unflatten();
  for (size_t index = 0; index < node_count(); ++index) copy.AppendNode(Listpack(node(index).view()));
  return copy;
}

void ListpackChain::Unflatten() {
  if (!flat()) return;
  nodes_ = std::make_unique<std::deque<Listpack>>();
  if (size_ > 0) nodes_->push_back(std::exchange(flat_, Listpack()));
}

void ListpackChain::Flatten() {
  KETCH_ASSERT(node_count() <= 1);
  if (size_ > 0) flat_ = std::move(mutable_node(0));
  nodes_.reset();
}

void ListpackChain::AppendNode(Listpack node) {
  KETCH_ASSERT(!flat() || size_ == 0);
  if (node.empty()) return;
  size_ += node.size();
  (flat() ? flat_ : nodes_->emplace_back()) = std::move(node);
}

ListpackChain::Place ListpackChain::Locate(size_t index) const {
  KETCH_DEBUG_ASSERT(index < size_);
  size_t at = 0;
  size_t first = 0;  // The index of the first element of node `at`.
  if (index <= size_ / 2) {
    while (first + node(at).size() <= index) first += node(at++).size();
  } else {
    for (at = node_count(), first = size_; first > index;) first -= node(--at).size();
  }
  return {at, node(at).Seek(index - first)};
}

bool ListpackChain::HasRoom(size_t index, std::string_view text, NodeLimit limit) const {
  return flat() || limit.Allows(node(index).bytes().size() + text.size() + kEntryOverhead, node(index).size() + 1);
}

void ListpackChain::Insert(size_t index, std::string_view text, NodeLimit limit) {
  if (index == size_) {
    InsertBetweenNodes(node_count(), text, limit);
  } else if (const Place place = Locate(index); HasRoom(place.node, text, limit)) {
    mutable_node(place.node).Insert(place.entry, text);
  } else if (place.entry == node(place.node).begin()) {
    InsertBetweenNodes(place.node, text, limit);
  } else {
    SplitNode(place);
    const size_t old_count = node_count();
    InsertBetweenNodes(place.node + 1, text, limit);
    // Without these, insertions in the middle would grind the chain into ever smaller nodes.
    MergeWithNext(place.node + 1 + node_count() - old_count, limit);
    if (place.node > 0) MergeWithNext(place.node - 1, limit);
  }
  ++size_;
}

void ListpackChain::InsertBetweenNodes(size_t next, std::string_view text, NodeLimit limit) {
  if (next > 0 && HasRoom(next - 1, text, limit)) {
    mutable_node(next - 1).Append(text);
  } else if (next < node_count() && HasRoom(next, text, limit)) {
    mutable_node(next).Insert(node(next).begin(), text);
  } else {
    (flat() ? flat_ : InsertNode(next)).Append(text);
  }
}

Listpack& ListpackChain::InsertNode(size_t index) {
  return *nodes_->emplace(nodes_->begin() + static_cast<ptrdiff_t>(index));
}

void ListpackChain::SplitNode(Place place) {
  Listpack& second = InsertNode(place.node + 1);
  Listpack& first = mutable_node(place.node);
  second.AppendRange(first, place.entry, first.end());
  first.Erase(place.entry, first.end());
}

void ListpackChain::MergeWithNext(size_t index, NodeLimit limit) {
  if (index + 1 >= node_count()) return;
  Listpack& first = mutable_node(index);
  const Listpack& second = node(index + 1);
  if (!limit.Allows(first.bytes().size() + second.bytes().size() - Listpack::kOverhead, first.size() + second.size())) {
    return;
  }
  first.AppendRange(second, second.begin(), second.end());
  nodes_->erase(nodes_->begin() + static_cast<ptrdiff_t>(index + 1));
}

void ListpackChain::Replace(size_t index, std::string_view text, NodeLimit limit) {
  const Place place = Locate(index);
  Listpack& holder = mutable_node(place.node);
  const size_t new_bytes = holder.bytes().size() - Listpack::EntrySize(*place.entry) + Listpack::EntrySize(text);
  if (flat() || new_bytes <= limit.bytes) {
    holder.Replace(place.entry, text);
  } else {
    Erase({index, 1});
    Insert(index, text, limit);
  }
}

void ListpackChain::Erase(IndexRange range) {
  if (range.count == 0) return;
  const Place first = Locate(range.first);
  const Place last = range.count == 1 ? first : Locate(range.end() - 1);
  for (size_t index = first.node; index <= last.node; ++index) {
    Listpack& holder = mutable_node(index);
    const auto from = index == first.node ? first.entry : holder.begin();
    const auto to = index == last.node ? last.entry.next() : holder.end();
    if (from == holder.begin() && to == holder.end()) {
      holder = Listpack();
    } else {
      holder.Erase(from, to);
    }
  }
  size_ -= range.count;
  DropEmptyNodes(first.node, last.node + 1);
}

size_t ListpackChain::EraseEqual(std::string_view text, Direction direction, size_t most) {
  const bool forward = direction == Direction::kForward;
  const size_t count = node_count();
  size_t erased = 0;
  size_t visited = 0;
  for (; visited < count && erased < most; ++visited) {
    erased += EraseEqualIn(mutable_node(forward ? visited : count - 1 - visited), text, direction, most - erased);
  }
  size_ -= erased;
  DropEmptyNodes(forward ? 0 : count - visited, forward ? visited : count);
  return erased;
}

void ListpackChain::DropEmptyNodes(size_t first, size_t last) {
  if (flat()) return;
  const auto end = nodes_->begin() + static_cast<ptrdiff_t>(last);
  const auto is_empty = [](const Listpack& node) { return node.empty(); };
  nodes_->erase(std::remove_if(nodes_->begin() + static_cast<ptrdiff_t>(first), end, is_empty), end);
}

void ListpackChain::Walk(IndexRange range, Direction direction, FunctionRef<bool(Element)> visit) const {
  if (range.count == 0) return;
  const bool forward = direction == Direction::kForward;
  auto [index, entry] = Locate(forward ? range.first : range.end() - 1);
  const Listpack* holder = &node(index);
  for (size_t left = range.count; visit(*entry) && --left > 0;) {
    if (forward) {
      if (++entry == holder->end()) entry = (holder = &node(++index))->begin();
    } else {
      if (entry == holder->begin()) entry = (holder = &node(--index))->end();
      --entry;
    }
  }
}

}  // namespace ketch
