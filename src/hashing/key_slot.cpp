#include "ketch/hashing/key_slot.h"

#include <array>

namespace ketch {
namespace {

constexpr size_t kBytesPerStep = 4;

// Table n holds the CRC of each byte with n zeros after it, so the look-ups of one step do not wait for each other.
constexpr auto kCrc16Tables = [] {
  constexpr size_t kPolynomial = 0x11021;
  std::array<std::array<uint16_t, 256>, kBytesPerStep> tables{};
  for (size_t byte = 0; byte < tables[0].size(); ++byte) {
    size_t crc = byte << 8;
    for (auto& table : tables) {
      for (int bit = 0; bit < 8; ++bit) crc = (crc << 1) ^ ((crc >> 15) * kPolynomial);
      table[byte] = static_cast<uint16_t>(crc);
    }
  }
  return tables;
}();

std::string_view HashedPart(std::string_view key) {
  const size_t open = key.find('{');
  const size_t close = key.find('}', open);
  if (close == std::string_view::npos || close == open + 1) return key;
  return key.substr(open + 1, close - open - 1);
}

}  // namespace

uint16_t Crc16(std::string_view bytes) {
  const auto look_up = [](size_t zeros, int byte) { return kCrc16Tables[zeros][static_cast<uint8_t>(byte)]; };
  int crc = 0;
  for (; bytes.size() >= kBytesPerStep; bytes.remove_prefix(kBytesPerStep)) {
    crc = look_up(3, (crc >> 8) ^ bytes[0]) ^ look_up(2, crc ^ bytes[1]) ^ look_up(1, bytes[2]) ^ look_up(0, bytes[3]);
  }
  for (const char byte : bytes) crc = ((crc & 0xff) << 8) ^ look_up(0, (crc >> 8) ^ byte);
  return static_cast<uint16_t>(crc);
}

uint16_t KeySlot(std::string_view key) { return Crc16(HashedPart(key)) % kSlotCount; }

std::optional<uint16_t> PatternSlot(std::string_view pattern) {
  const std::string_view fixed = pattern.substr(0, pattern.find_first_of("*?[\\"));
  const bool has_tag = HashedPart(fixed).size() != fixed.size();
  return has_tag || fixed.size() == pattern.size() ? std::optional(KeySlot(fixed)) : std::nullopt;
}

}  // namespace ketch
