#pragma once

#include <cstdint>
#include <string_view>

namespace ketch {

// MurmurHash64A, the 64-bit form of Austin Appleby's MurmurHash2. Inputs can be made to collide whatever the seed.
uint64_t MurmurHash2(std::string_view bytes, uint64_t seed);

}  // namespace ketch
