#pragma once

#include <cstdint>
#include <string_view>

namespace ketch {

// The letters of notify-keyspace-events. A letter's place is its bit, and the first thirteen are those of EventClass.
// Those for modules and arrays, d and a, stand for no event here.
inline constexpr std::string_view kNotifyLetters = "g$lshztxemnocdaKESTIV";

constexpr uint32_t NotifyFlags(std::string_view letters) {
  uint32_t flags = 0;
  for (const char letter : letters) flags |= 1U << kNotifyLetters.find(letter);
  return flags;
}

}  // namespace ketch
