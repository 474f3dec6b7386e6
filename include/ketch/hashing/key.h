#pragma once

#include <cstdint>
#include <string_view>

namespace ketch {

enum class HashFunction { kSipHash, kMurmur2 };

// Chooses the function behind HashKey for the whole process. No dict may hold anything at the time.
void SelectHashFunction(HashFunction function);

// The hash that all dicts use: SipHash-1-3 by default, under a key that is drawn at random for each process.
uint64_t HashKey(std::string_view bytes);

// A name with its hash, so that one hashing serves the prefetch, the lookup and the insertion.
struct Key {
  Key(std::string_view name, uint64_t hash) : name(name), hash(hash) {}
  explicit Key(std::string_view name) : Key(name, HashKey(name)) {}

  std::string_view name;
  uint64_t hash;
};

}  // namespace ketch
