#include "ketch/hashing/key_slot.h"

#include <array>

namespace ketch {
namespace {

constexpr auto kTable = [] {
  constexpr size_t kPolynomial = 0x11021;
  std::array<uint16_t, 256> table{};
  for (size_t byte = 0; byte < table.size(); ++byte) {
    size_t crc = byte << 8;
    for (int bit = 0; bit < 8; ++bit) crc = (crc << 1) ^ ((crc >> 15) * kPolynomial);
    table[byte] = static_cast<uint16_t>(crc);
  }
  return table;
}();

std::string_view HashedPart(std::string_view key) {
  const size_t open = key.find('{');
  const size_t close = key.find('}', open);
  if (close == std::string_view::npos || close == open + 1) return key;
  return key.substr(open + 1, close - open - 1);
}

}  // namespace

uint16_t Crc16(std::string_view bytes) {
  uint16_t crc = 0;
  for (const char byte : bytes) {
    crc = static_cast<uint16_t>((crc << 8) ^ kTable[static_cast<uint8_t>((crc >> 8) ^ byte)]);
  }
  return crc;
}

uint16_t KeySlot(std::string_view key) { return Crc16(HashedPart(key)) % kSlotCount; }

}  // namespace ketch
