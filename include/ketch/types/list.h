#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "ketch/config/encoding_limits.h"
#include "ketch/containers/listpack_chain.h"

namespace ketch {

enum class ListEnd { kLeft, kRight };

// The direction of a walk that starts at `end`.
constexpr Direction AwayFrom(ListEnd end) { return end == ListEnd::kLeft ? Direction::kForward : Direction::kBackward; }

// One listpack while it fits list-max-listpack-size, and a chain of them beyond. It goes back to one at half of that.
// Indexes and ranges must be within the list.
class List {
 public:
  // A listpack's size has 32 bits, and the rest of them frame the element. A longer one ends the command.
  static constexpr size_t kLongestElement = UINT32_MAX - Listpack::kOverhead - 10;

  List Clone() const;

  size_t size() const { return chain_.size(); }
  bool empty() const { return size() == 0; }
  std::string_view encoding_name() const { return chain_.flat() ? "listpack" : "quicklist"; }
  size_t MemoryUsage(size_t samples) const;
  size_t AllocationCount() const { return chain_.node_count(); }

  Element operator[](size_t index) const { return chain_[index]; }

  // The `count` elements at an end, or all if there are fewer.
  IndexRange RangeAt(ListEnd end, size_t count) const;

  // Visits the elements of `range` for as long as `visit` returns true.
  void Walk(IndexRange range, Direction direction, FunctionRef<bool(Element)> visit) const {
    chain_.Walk(range, direction, visit);
  }

  // What is put in must not point into the list.
  void Push(ListEnd end, std::span<const std::string_view> texts, const EncodingLimits& limits);
  void Push(ListEnd end, std::string_view text, const EncodingLimits& limits) { Push(end, {&text, 1}, limits); }
  void Insert(size_t index, std::string_view text, const EncodingLimits& limits);
  void Replace(size_t index, std::string_view text, const EncodingLimits& limits);

  void Erase(IndexRange range, const EncodingLimits& limits);

  // Erases the `most` elements equal to `text` that are nearest to `end`, and returns how many it found.
  size_t EraseEqual(std::string_view text, ListEnd end, size_t most, const EncodingLimits& limits);

  // The listpacks that hold the elements, in order. None is empty.
  size_t node_count() const { return chain_.node_count(); }
  ListpackView node(size_t index) const { return chain_.node(index); }

  // Appends a copy of a listpack.
  void AppendNode(ListpackView node, const EncodingLimits& limits);

 private:
  void MakeRoomFor(std::span<const std::string_view> texts, NodeLimit limit);
  void FlattenIfSmall(NodeLimit limit);

  ListpackChain chain_;
};

}  // namespace ketch
