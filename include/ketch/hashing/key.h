#pragma once

#include <cstdint>
#include <string_view>

#include "ketch/hashing/key_slot.h"

namespace ketch {

enum class HashFunction { kSipHash, kMurmur2 };

// Chooses the function behind HashKey for the whole process. No dict may hold anything at the time.
void SelectHashFunction(HashFunction function);

// Under the same condition, makes the order of every dict repeatable, for a simulation.
void SeedHashFunction(uint64_t seed);

// Dicts read the top 16 bits of a hash and its lowest ones. These in between are free to carry the key's cluster slot.
inline constexpr int kSlotShift = 33;
inline constexpr uint64_t kSlotBitsOfHash = uint64_t{2 * kSlotCount - 1} << kSlotShift;

// The hash that all dicts use: SipHash-1-3 by default, under a key that is drawn at random for each process. Its
// kSlotBitsOfHash are zero.
uint64_t HashKey(std::string_view bytes);

// A name with its hash, so that one hashing serves the prefetch, the lookup and the insertion.
struct Key {
  Key(std::string_view name, uint64_t hash) : name(name), hash(hash) {}
  explicit Key(std::string_view name) : Key(name, HashKey(name)) {}

  uint16_t slot() const {
    const uint64_t carried = (hash & kSlotBitsOfHash) >> kSlotShift;
    return carried != 0 ? static_cast<uint16_t>(carried - 1) : KeySlot(name);
  }

  // The same key, whose hash carries its slot, so that one CRC serves routing as well.
  Key WithSlot() const { return {name, hash | (uint64_t{slot()} + 1) << kSlotShift}; }

  // Equal for equal names.
  uint64_t hash_without_slot() const { return hash & ~kSlotBitsOfHash; }

  std::string_view name;
  uint64_t hash;
};

}  // namespace ketch
