#include "ketch/hashing/crc64.h"

#ifdef __x86_64__
#include <wmmintrin.h>
#endif

#include <array>

#include "ketch/base/bytes.h"

namespace ketch {
namespace {

// Polynomials are reflected throughout: the top bit is the constant term.
constexpr uint64_t kPolynomial = 0x95ac9329ac4bc9b5;

// Multiplies by x^exponent, modulo kPolynomial.
constexpr uint64_t Shifted(uint64_t value, size_t exponent) {
  for (; exponent > 0; --exponent) value = (value >> 1) ^ ((value & 1) * kPolynomial);
  return value;
}

// kCrc64Tables[n][b] is the checksum of the byte b followed by n zero bytes.
constexpr auto kCrc64Tables = [] {
  std::array<std::array<uint64_t, 256>, 8> tables{};
  for (size_t byte = 0; byte < 256; ++byte) {
    uint64_t crc = byte;
    for (auto& table : tables) table[byte] = crc = Shifted(crc, 8);
  }
  return tables;
}();

#ifdef __x86_64__

constexpr size_t kBlockSize = 16;
constexpr size_t kStride = 4 * kBlockSize;

// A checksum is a remainder, so a block may be replaced by zeros if its product with x^distance is added to the block
// `distance` bits further on. Each half of the block has its own factor, less one for the x that a product of reflected
// operands gains.
template <size_t kDistanceInBytes>
[[gnu::target("pclmul")]] __m128i FoldOnto(__m128i block, __m128i later) {
  constexpr uint64_t kOne = uint64_t{1} << 63;
  constexpr auto kFirstHalf = static_cast<int64_t>(Shifted(kOne, 8 * kDistanceInBytes + 63));
  constexpr auto kSecondHalf = static_cast<int64_t>(Shifted(kOne, 8 * kDistanceInBytes - 1));
  const __m128i factors = _mm_set_epi64x(kSecondHalf, kFirstHalf);
  return _mm_clmulepi64_si128(block, factors, 0x00) ^ _mm_clmulepi64_si128(block, factors, 0x11) ^ later;
}

// Needs at least kStride bytes. Four independent lanes hide the multiplier's latency.
[[gnu::target("pclmul")]] uint64_t FoldedCrc64(std::string_view bytes, uint64_t crc) {
  const auto take = [&bytes] {
    const auto block = Load<__m128i>(bytes.data());
    bytes.remove_prefix(kBlockSize);
    return block;
  };
  __m128i first = take() ^ _mm_cvtsi64_si128(static_cast<int64_t>(crc));
  __m128i second = take();
  __m128i third = take();
  __m128i fourth = take();
  while (bytes.size() >= kStride) {
    first = FoldOnto<kStride>(first, take());
    second = FoldOnto<kStride>(second, take());
    third = FoldOnto<kStride>(third, take());
    fourth = FoldOnto<kStride>(fourth, take());
  }
  __m128i folded = FoldOnto<kBlockSize>(FoldOnto<kBlockSize>(FoldOnto<kBlockSize>(first, second), third), fourth);
  while (bytes.size() >= kBlockSize) folded = FoldOnto<kBlockSize>(folded, take());
  return PortableCrc64(bytes, PortableCrc64({reinterpret_cast<const char*>(&folded), kBlockSize}));
}

#endif

}  // namespace

uint64_t Crc64(std::string_view bytes, uint64_t crc) {
#ifdef __x86_64__
  if (bytes.size() >= kStride && __builtin_cpu_supports("pclmul")) return FoldedCrc64(bytes, crc);
#endif
  return PortableCrc64(bytes, crc);
}

uint64_t PortableCrc64(std::string_view bytes, uint64_t crc) {
  for (; bytes.size() >= 8; bytes.remove_prefix(8)) {
    const uint64_t word = crc ^ Load<uint64_t>(bytes.data());
    crc = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < 8; ++i) crc ^= kCrc64Tables[7 - i][(word >> (8 * i)) & 0xff];
  }
  for (const char byte : bytes) crc = (crc >> 8) ^ kCrc64Tables[0][(crc ^ static_cast<uint8_t>(byte)) & 0xff];
  return crc;
}

}  // namespace ketch
