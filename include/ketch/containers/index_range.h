#pragma once

#include <cstddef>

namespace ketch {

enum class Direction { kForward, kBackward };

// Consecutive places in a sequence.
struct IndexRange {
  size_t end() const { return first + count; }
  bool operator==(const IndexRange&) const = default;

  size_t first = 0;
  size_t count = 0;
};

}  // namespace ketch
