#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <variant>

#include "ketch/base/function_ref.h"
#include "ketch/base/random.h"
#include "ketch/config/encoding_limits.h"
#include "ketch/containers/intset.h"
#include "ketch/containers/keyed_node.h"
#include "ketch/containers/listpack.h"

namespace ketch {

// An intset while all members are integers, a listpack while they are few and short, and a dict beyond. It never goes
// back. A visitor must not change the set.
class Set {
 public:
  using Visitor = FunctionRef<void(Element)>;

  // These take an encoding that the limits allow. A listpack that repeats a member is refused.
  static Set FromIntset(Intset members, const EncodingLimits& limits);
  static std::optional<Set> FromListpack(ListpackView members, const EncodingLimits& limits);

  Set Clone() const;

  size_t size() const;
  bool empty() const { return size() == 0; }
  std::string_view encoding_name() const;
  size_t MemoryUsage(size_t samples) const;
  size_t AllocationCount() const { return dict() == nullptr ? 1 : size(); }

  bool Contains(Element member) const;

  // These say whether, or how often, they changed the set.
  bool Add(Element member, const EncodingLimits& limits);
  size_t AddAll(std::span<const std::string_view> members, const EncodingLimits& limits);
  bool Remove(Element member);

  // Becomes a dict now if `count` members are more than the present encoding takes.
  void Reserve(size_t count, const EncodingLimits& limits);

  void ForEach(Visitor visit) const;
  void ForEachWhile(FunctionRef<bool(Element)> visit) const;

  // As Dict::Scan. The compact encodings are visited in one call.
  uint64_t Scan(uint64_t cursor, Visitor visit) const;

  // As Dict::Sweep. Requires dict().
  size_t Sweep(size_t position, size_t buckets, Visitor visit) const;

  // Requires !empty().
  Element Pick(Random& random) const;

  // Visits min(count, size()) different members, chosen at random.
  void Sample(size_t count, Random& random, Visitor visit) const;

  // Exactly one of these is not null.
  const Intset* intset() const { return std::get_if<Intset>(&members_); }
  const Listpack* listpack() const { return std::get_if<Listpack>(&members_); }
  const DictCore* dict() const {
    const TablePointer* const pointer = std::get_if<TablePointer>(&members_);
    return pointer == nullptr ? nullptr : pointer->get();  // Also null once the set has been moved from.
  }

 private:
  struct Node : KeyedNode<Node> {};
  using Table = Dict<Node>;
  using TablePointer = std::unique_ptr<Table>;

  Table& table() const { return *std::get<TablePointer>(members_); }
  TablePointer CopyToTable(size_t capacity) const;
  void LeaveIntsetFor(std::string_view member, const EncodingLimits& limits);

  std::variant<Intset, Listpack, TablePointer> members_;
};

}  // namespace ketch
