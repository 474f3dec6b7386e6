#pragma once

#include <cstdint>

#include "ketch/dispatch/call.h"

namespace ketch {

inline int64_t TakeDatabaseIndex(Call& call, std::string_view error = {}) {
  return call.args.TakeIntegerIn(INT32_MIN, INT32_MAX, error);
}

inline Database& DatabaseAt(Call& call, int64_t index) {
  if (index < 0 || index >= std::ssize(call.keyspace.databases())) Fail("ERR DB index is out of range");
  return call.keyspace.database(static_cast<size_t>(index));
}

}  // namespace ketch
