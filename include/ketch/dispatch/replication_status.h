#pragma once

#include <cstddef>
#include <string_view>

namespace ketch {

// What replication keeps in step for the features that do not know of it.
struct ReplicationStatus {
  bool replica = false;
  std::string_view write_refusal;  // The error that a client's write gets, if any.
  std::string_view stale_refusal;  // The error that a command without kStale gets, if any.
  size_t buffer_memory = 0;        // Held for replicas beyond the backlog. Eviction must not count it, as it feeds it.
};

}  // namespace ketch
