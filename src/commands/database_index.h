#pragma once

#include <cstdint>

#include "ketch/config/settings.h"
#include "ketch/dispatch/call.h"

namespace ketch {

inline int64_t TakeDatabaseIndex(Call& call, std::string_view error = {}) {
  return call.args.TakeIntegerIn(INT32_MIN, INT32_MAX, error);
}

// A node of a cluster has one database.
inline void RefuseInCluster(const Call& call, std::string_view what) {
  if (call.settings().cluster_enabled) Fail(Concat({"ERR ", what, " is not allowed in cluster mode"}));
}

inline Database& DatabaseAt(Call& call, int64_t index) {
  if (index < 0 || index >= std::ssize(call.keyspace.databases())) Fail("ERR DB index is out of range");
  return call.keyspace.database(static_cast<size_t>(index));
}

}  // namespace ketch
