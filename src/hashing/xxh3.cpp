#include "ketch/hashing/xxh3.h"

#define XXH_STATIC_LINKING_ONLY  // For a state on the stack.
#include <xxhash.h>

namespace ketch {

uint64_t Xxh3(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

Hash128 WideXxh3(std::initializer_list<std::string_view> parts) {
  XXH3_state_t state;
  XXH3_128bits_reset(&state);
  for (const std::string_view part : parts) XXH3_128bits_update(&state, part.data(), part.size());
  const XXH128_hash_t hash = XXH3_128bits_digest(&state);
  return {hash.low64, hash.high64};
}

}  // namespace ketch
