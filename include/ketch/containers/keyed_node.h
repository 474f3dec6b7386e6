#pragma once

#include <cstdint>
#include <new>
#include <string_view>

#include "ketch/base/bytes.h"
#include "ketch/base/memory.h"
#include "ketch/containers/dict.h"

namespace ketch {

// The base of a dict node that has fields of a fixed size, and its key after them in the same allocation.
template <typename Node>
class KeyedNode : public DictNode {
 public:
  static OwnedNode<Node> Make(std::string_view key) {
    const bool is_long = key.size() >= kLongKey;
    void* const block = Allocate(sizeof(Node) + 1 + (is_long ? sizeof(size_t) : 0) + key.size());
    char* const tail = static_cast<char*>(block) + sizeof(Node);
    Store(tail, is_long ? kLongKey : static_cast<uint8_t>(key.size()));
    if (is_long) Store(tail + 1, key.size());
    CopyBytes(tail + 1 + (is_long ? sizeof(size_t) : 0), key);
    return OwnedNode<Node>(new (block) Node());
  }

  static void Destroy(Node* node) {
    node->~Node();
    Free(node);
  }

  std::string_view key() const {
    const char* const tail = reinterpret_cast<const char*>(static_cast<const Node*>(this)) + sizeof(Node);
    const auto size = Load<uint8_t>(tail);
    if (size != kLongKey) return {tail + 1, size};
    return {tail + 1 + sizeof(size_t), Load<size_t>(tail + 1)};
  }

 private:
  // The key's length is one byte, or this byte and a whole word.
  static constexpr uint8_t kLongKey = 0xFF;
};

}  // namespace ketch
