#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace ketch {

inline constexpr size_t kSlotCount = 16384;

// CRC-16/XMODEM.
uint16_t Crc16(std::string_view bytes);

// The cluster slot of a key. If there is text between the first '{' and the next '}', only that text counts, which lets
// users keep related keys on one node.
uint16_t KeySlot(std::string_view key);

}  // namespace ketch
