#include "ketch/hashing/murmur2.h"

#include "ketch/base/bytes.h"

namespace ketch {
namespace {

constexpr uint64_t kMultiplier = 0xc6a4a7935bd1e995;

constexpr uint64_t Fold(uint64_t value) { return value ^ (value >> 47); }

}  // namespace

uint64_t MurmurHash2(std::string_view bytes, uint64_t seed) {
  uint64_t hash = seed ^ (bytes.size() * kMultiplier);
  for (; bytes.size() >= 8; bytes.remove_prefix(8)) {
    hash = (hash ^ (Fold(Load<uint64_t>(bytes.data()) * kMultiplier) * kMultiplier)) * kMultiplier;
  }
  if (!bytes.empty()) {
    for (size_t i = 0; i < bytes.size(); ++i) hash ^= uint64_t{static_cast<uint8_t>(bytes[i])} << (8 * i);
    hash *= kMultiplier;
  }
  return Fold(Fold(hash) * kMultiplier);
}

}  // namespace ketch
