#pragma once

#include <new>

#include "deadline_tally.h"
#include "ketch/base/bytes.h"
#include "ketch/base/memory.h"
#include "ketch/containers/dict.h"
#include "ketch/types/hash.h"

namespace ketch {

// A field of a big hash, in one allocation: link, flags, [deadline], the two sizes, name, value. The sizes take a byte
// each, or four if either needs more.
class Hash::Node : public DictNode {
 public:
  static OwnedNode<Node> Create(std::string_view name, std::string_view value, Time deadline) {
    const bool timed = deadline != kNever;
    const bool wide = std::max(name.size(), value.size()) > UINT8_MAX;
    auto* const node = new (Allocate(PrefixSize(timed, wide) + name.size() + value.size())) Node;
    char* const flags = node->tail();
    *flags = static_cast<char>((timed ? kTimed : 0) | (wide ? kWide : 0));
    if (timed) Store(flags + 1, deadline);
    char* const sizes = flags + SizesOffset(timed);
    if (wide) {
      Store(sizes, std::array{static_cast<uint32_t>(name.size()), static_cast<uint32_t>(value.size())});
    } else {
      Store(sizes, std::array{static_cast<uint8_t>(name.size()), static_cast<uint8_t>(value.size())});
    }
    CopyBytes(CopyBytes(node->bytes(), name), value);
    return OwnedNode<Node>(node);
  }
  static void Destroy(Node* node) { Free(node); }

  std::string_view key() const { return {bytes(), SizeAt(0)}; }
  std::string_view value() const { return {bytes() + SizeAt(0), SizeAt(1)}; }
  Time due() const { return has(kTimed) ? Load<Time>(tail() + 1) : kNever; }
  Field field() const { return {key(), value(), due()}; }

  // Returns false, and changes nothing, if the node would need another size.
  bool UpdateInPlace(std::string_view new_value, Time deadline) {
    if (new_value.size() != SizeAt(1) || (deadline != kNever) != has(kTimed)) return false;
    if (new_value.data() != value().data()) CopyBytes(bytes() + SizeAt(0), new_value);
    if (has(kTimed)) Store(tail() + 1, deadline);
    return true;
  }

 private:
  static constexpr char kTimed = 1;
  static constexpr char kWide = 2;

  static size_t SizesOffset(bool timed) { return 1 + (timed ? sizeof(Time) : 0); }
  static size_t PrefixSize(bool timed, bool wide) { return sizeof(Node) + SizesOffset(timed) + (wide ? 8 : 2); }

  char* start() const { return reinterpret_cast<char*>(const_cast<Node*>(this)); }
  char* tail() const { return start() + sizeof(Node); }
  char* bytes() const { return start() + PrefixSize(has(kTimed), has(kWide)); }
  bool has(char flag) const { return (*tail() & flag) != 0; }
  size_t SizeAt(size_t index) const {
    const char* const sizes = tail() + SizesOffset(has(kTimed));
    return has(kWide) ? Load<uint32_t>(sizes + 4 * index) : Load<uint8_t>(sizes + index);
  }
};

struct Hash::Table : Dict<Node> {
  DeadlineTally deadlines;
};

}  // namespace ketch
