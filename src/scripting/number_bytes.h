#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

// Numbers of any width and byte order, as cmsgpack and struct lay them out. Bytes beyond the eighth count as zeros.
namespace ketch {

inline void AppendInteger(std::string& out, uint64_t value, size_t size, std::endian order) {
  for (size_t i = 0; i < size; ++i) {
    const size_t place = order == std::endian::little ? i : size - 1 - i;
    out += static_cast<char>(place < sizeof value ? value >> (8 * place) : 0);
  }
}

inline uint64_t ReadUnsigned(std::string_view bytes, std::endian order) {
  uint64_t value = 0;
  for (size_t i = 0; i < bytes.size(); ++i) {
    value = value << 8 | static_cast<uint8_t>(bytes[order == std::endian::big ? i : bytes.size() - 1 - i]);
  }
  return value;
}

inline int64_t ReadSigned(std::string_view bytes, std::endian order) {
  const size_t unused_bits = bytes.empty() || bytes.size() >= 8 ? 0 : 64 - 8 * bytes.size();
  return static_cast<int64_t>(ReadUnsigned(bytes, order) << unused_bits) >> unused_bits;
}

// A float or a double, by the size.
inline void AppendReal(std::string& out, double value, size_t size, std::endian order) {
  const uint64_t bits =
      size == sizeof(float) ? std::bit_cast<uint32_t>(static_cast<float>(value)) : std::bit_cast<uint64_t>(value);
  AppendInteger(out, bits, size, order);
}

inline double ReadReal(std::string_view bytes, std::endian order) {
  const uint64_t bits = ReadUnsigned(bytes, order);
  return bytes.size() == sizeof(float) ? std::bit_cast<float>(static_cast<uint32_t>(bits))
                                       : std::bit_cast<double>(bits);
}

// Drops the fraction. What does not fit becomes the least integer, as it does in Redis on x86.
inline int64_t TruncateToInteger(double value) {
  return value >= -0x1p63 && value < 0x1p63 ? static_cast<int64_t>(value) : INT64_MIN;
}

}  // namespace ketch
