#pragma once

#include <cstdint>

namespace ketch {

// Which keys go when memory is full.
struct EvictionPolicy {
  enum class Order : uint8_t { kNone, kLeastRecent, kLeastRecentlyModified, kLeastFrequent, kRandom, kNearestDeadline };

  bool operator==(const EvictionPolicy&) const = default;

  Order order = Order::kNone;
  bool only_with_deadline = false;
};

}  // namespace ketch
