#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

namespace ketch {

inline constexpr size_t kSlotCount = 16384;

// CRC-16/XMODEM.
uint16_t Crc16(std::string_view bytes);

// The cluster slot of a key. If there is text between the first '{' and the next '}', only that text counts, which lets
// users keep related keys on one node.
uint16_t KeySlot(std::string_view key);

// The slot of all keys that match a glob pattern, if the pattern settles that before its first wildcard.
std::optional<uint16_t> PatternSlot(std::string_view pattern);

}  // namespace ketch
