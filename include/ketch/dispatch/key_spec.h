#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "ketch/resp/request_parser.h"

namespace ketch {

// What a command does with a key: one of the first four, and any of the rest. ACL reads them, and COMMAND shows them.
using KeyFlags = uint32_t;
inline constexpr KeyFlags kReadsKey = 1 << 0;       // RO
inline constexpr KeyFlags kEditsKey = 1 << 1;       // RW
inline constexpr KeyFlags kOverwritesKey = 1 << 2;  // OW
inline constexpr KeyFlags kRemovesKey = 1 << 3;     // RM
inline constexpr KeyFlags kAccess = 1 << 4;         // It gives away stored data.
inline constexpr KeyFlags kUpdate = 1 << 5;
inline constexpr KeyFlags kInsert = 1 << 6;
inline constexpr KeyFlags kDelete = 1 << 7;
inline constexpr KeyFlags kNotKey = 1 << 8;  // A name that only decides the slot.
inline constexpr KeyFlags kIncomplete = 1 << 9;
inline constexpr KeyFlags kVariableFlags = 1 << 10;

inline constexpr std::array<std::string_view, 11> kKeyFlagNames = {
    "RO", "RW", "OW", "RM", "access", "update", "insert", "delete", "not_key", "incomplete", "variable_flags"};

// Where in a request some of its keys are. Positions count from the command's name, which is 0.
struct KeySpec {
  enum class Kind : uint8_t { kNone, kRange, kCounted, kUnknown };

  // The same keys, after the first `word` at or beyond `search_from`. A negative position searches back from the end.
  constexpr KeySpec After(std::string_view word, int search_from) const {
    KeySpec spec = *this;
    spec.keyword = word;
    spec.begin = search_from;
    return spec;
  }

  Kind kind = Kind::kNone;
  KeyFlags flags = 0;
  int begin = 0;
  std::string_view keyword;
  int last = 0;  // Relative to the first key, or to the end of the request if negative.
  int step = 1;
  int limit = 0;  // With a negative `last`: only the first 1/limit of the remaining words are keys.
};

constexpr KeySpec KeyRange(KeyFlags flags, int first, int last, int step = 1, int limit = 0) {
  return {.kind = KeySpec::Kind::kRange, .flags = flags, .begin = first, .last = last, .step = step, .limit = limit};
}
constexpr KeySpec OneKey(KeyFlags flags, int position = 1) { return KeyRange(flags, position, 0); }
constexpr KeySpec AllKeys(KeyFlags flags, int first = 1, int step = 1) { return KeyRange(flags, first, -1, step); }

// "numkeys key [key ...]", with numkeys at this position.
constexpr KeySpec CountedKeys(KeyFlags flags, int position, int step = 1) {
  return {.kind = KeySpec::Kind::kCounted, .flags = flags, .begin = position, .step = step};
}

// Keys that only the row's `find_keys` can find.
constexpr KeySpec UnknownKeys(KeyFlags flags) { return {.kind = KeySpec::Kind::kUnknown, .flags = flags}; }

struct KeyPosition {
  size_t index;
  KeyFlags flags;
};
using KeyPositions = std::vector<KeyPosition>;

// Appends the keys that `spec` finds. Returns false if the request does not fit it.
bool FindKeys(const KeySpec& spec, Words words, KeyPositions& keys);

}  // namespace ketch
