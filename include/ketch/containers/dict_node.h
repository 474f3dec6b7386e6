#pragma once

#include <cstdint>

namespace ketch {

struct DictNode;

// A pointer to a node, with the top bits of that node's hash in the 16 bits that addresses leave unused. A walk along
// a chain compares keys only where those bits match, and a prefetch knows where to stop without reading any key.
class DictLink {
 public:
  DictLink() = default;
  DictLink(DictNode* node, uint64_t hash) : bits_(reinterpret_cast<uintptr_t>(node) | (hash & ~kAddressMask)) {}

  explicit operator bool() const { return bits_ != 0; }
  DictNode* node() const { return reinterpret_cast<DictNode*>(bits_ & kAddressMask); }
  bool MayMatch(uint64_t hash) const { return (bits_ ^ hash) <= kAddressMask; }

 private:
  static constexpr uint64_t kAddressMask = (uint64_t{1} << 48) - 1;

  uint64_t bits_ = 0;
};

// The base of all that a dict holds. Chains are intrusive: a node is the link, the key and the value in one allocation.
struct DictNode {
  DictLink next;
};

}  // namespace ketch
