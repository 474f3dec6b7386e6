#pragma once

#include <cstdint>

namespace ketch {

// What a value may hold beyond what Redis 7.0 can. Each takes a newer version of the RDB format.
using Extras = uint8_t;
inline constexpr Extras kFieldDeadlines = 1;
inline constexpr Extras kIdempotentIds = 2;    // Or a stream's own settings or counters for them.
inline constexpr Extras kReleasedEntries = 4;  // Pending entries that XNACK has left without a consumer.

}  // namespace ketch
