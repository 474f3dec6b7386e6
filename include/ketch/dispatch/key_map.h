#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <unordered_map>

#include "ketch/hashing/key.h"

namespace ketch {

// A key of one of the databases.
struct KeyRef {
  bool operator==(const KeyRef& other) const { return database == other.database && key.name == other.key.name; }

  size_t database;
  Key key;
};

struct OwnedKey {
  explicit OwnedKey(KeyRef ref) : database(ref.database), name(ref.key.name), hash(ref.key.hash) {}
  Key key() const { return {name, hash}; }
  operator KeyRef() const { return {database, key()}; }  // NOLINT(google-explicit-constructor)

  size_t database;
  std::string name;
  uint64_t hash;
};

struct KeyRefHash {
  using is_transparent = void;
  size_t operator()(KeyRef ref) const { return ref.key.hash_without_slot() + ref.database; }
};
struct KeyRefEqual {
  using is_transparent = void;
  bool operator()(KeyRef a, KeyRef b) const { return a == b; }
};

// What a feature knows about the keys of a few commands; see KeyDict for more. A lookup by KeyRef neither hashes nor
// allocates.
template <typename Value>
using KeyMap = std::unordered_map<OwnedKey, Value, KeyRefHash, KeyRefEqual>;

}  // namespace ketch
