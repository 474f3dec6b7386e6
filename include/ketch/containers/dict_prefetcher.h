#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "ketch/base/bytes.h"
#include "ketch/containers/dict_core.h"

namespace ketch {

// Warms the cache for a batch of lookups. One lookup waits for its bucket and then for each node of its chain in turn.
// Walking all the chains abreast makes those waits overlap. It is only a hint, and changes no result.
class DictPrefetcher {
 public:
  static constexpr size_t kCapacity = 128;

  bool full() const { return count_ + 2 > kCapacity; }

  // `label` comes back with the node that is found. The dict must not change before Run.
  void Add(const DictCore& dict, uint64_t hash, uint32_t label = 0) {
    dict.ForEachBucketOf(hash, [&](const DictLink& bucket) {
      Prefetch(&bucket);
      walks_[count_++] = {&bucket, hash, label};
    });
  }

  // Calls found(node, label) for each node that probably is a wanted one, and leaves the prefetcher empty.
  template <typename Found>
  void Run(Found found) {
    std::array<Walk, kCapacity> matches;
    size_t match_count = 0;
    while (count_ > 0) {
      // Whether a walk goes on is a coin toss to the branch predictor, so this loop counts instead of branching.
      size_t going_on = 0;
      for (size_t i = 0; i < count_; ++i) {
        Walk walk = walks_[i];
        const DictLink link = *static_cast<const DictLink*>(walk.place);
        Prefetch(link.node(), kNodeBytes);
        walk.place = link.node();  // A node begins with its link to the next.
        matches[match_count] = walks_[going_on] = walk;
        const auto present = static_cast<size_t>(static_cast<bool>(link));
        const auto match = static_cast<size_t>(link.MayMatch(walk.hash));
        match_count += present & match;
        going_on += present & ~match;
      }
      count_ = going_on;
    }
    for (size_t i = 0; i < match_count; ++i) found(*static_cast<const DictNode*>(matches[i].place), matches[i].label);
  }

 private:
  static constexpr size_t kNodeBytes = 48;

  struct Walk {
    const void* place;
    uint64_t hash;
    uint32_t label;
  };

  std::array<Walk, kCapacity> walks_;
  size_t count_ = 0;
};

}  // namespace ketch
