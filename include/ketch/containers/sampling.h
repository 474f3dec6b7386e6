#pragma once

#include <cstddef>
#include <unordered_set>
#include <vector>

#include "ketch/base/memory.h"
#include "ketch/base/random.h"
#include "ketch/containers/dict.h"

namespace ketch {

// min(count, size) different numbers below `size`, in ascending order. Every such choice is equally likely.
std::vector<size_t> SampleIndexes(size_t size, size_t count, Random& random);

// Visits min(count, dict.size()) different nodes, chosen at random.
template <typename Node, typename Visit>
void SampleNodes(const Dict<Node>& dict, size_t count, Random& random, Visit visit) {
  // A draw costs as much as walking past several nodes, and more draws hit a node twice as the sample grows.
  if (count < dict.size() / 8) {
    for (std::unordered_set<const Node*> drawn; drawn.size() < count;) {
      const Node* const node = dict.Pick(random);
      if (drawn.insert(node).second) visit(*node);
    }
    return;
  }
  size_t unseen = dict.size();
  dict.ForEach([&](const Node& node) {
    if (random.Below(unseen--) >= count) return;
    --count;
    visit(node);
  });
}

// What `total` items amount to, if `seen` of them amount to `amount`.
size_t Extrapolate(size_t amount, size_t seen, size_t total);

// The heap bytes of a dict and its nodes, estimated from about `samples` of them, or from all for 0.
template <typename Node>
size_t EstimateMemory(const Dict<Node>& dict, size_t samples) {
  size_t seen = 0;
  size_t bytes = 0;
  uint64_t cursor = 0;
  do {
    cursor = dict.Scan(cursor, [&](const Node& node) {
      ++seen;
      bytes += AllocationSize(&node);
    });
  } while (cursor != 0 && (samples == 0 || seen < samples));
  return dict.TableMemory() + Extrapolate(bytes, seen, dict.size());
}

}  // namespace ketch
