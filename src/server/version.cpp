#include "ketch/server/version.h"

#include <fmt/core.h>

#include "ketch/base/memory.h"
#include "ketch/base/redis_version.h"
#include "ketch/hashing/crc64.h"

namespace ketch {

std::string_view KetchVersion() { return KETCH_VERSION; }

std::string DescribeVersion() { return fmt::format("v={} (compatible with Redis {})", KetchVersion(), kRedisVersion); }

// The sha is that of a Redis that was built outside git.
std::string DescribeVersionAsRedis() {
  return fmt::format("v={} sha=00000000:0 malloc={} bits={} build={:016x}", kRedisVersion, AllocatorRelease(),
                     8 * sizeof(void*), Crc64(KetchVersion()));
}

}  // namespace ketch
