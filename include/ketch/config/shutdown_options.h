#pragma once

#include <optional>

namespace ketch {

struct ShutdownOptions {
  std::optional<bool> save;  // By default, if there are save points.
  bool now = false;          // Without waiting for replicas.
  bool force = false;        // Even if the data cannot be saved.
  bool safe = false;         // Not if a cluster would lose a primary that has slots.
  bool failover = false;     // A replica in its cluster is asked to take over first.
};

}  // namespace ketch
