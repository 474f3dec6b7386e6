#include "ketch/hashing/sha256.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

#include <fmt/core.h>

#include "ketch/base/bytes.h"

namespace ketch {
namespace {

constexpr size_t kSha256BlockSize = 64;
using Sha256State = std::array<uint32_t, 8>;

// FIPS 180-4 takes its constants from the first 32 bits after the point of the square and cube roots of the primes.
template <size_t kCount>
constexpr std::array<uint32_t, kCount> FractionsOfRoots(int degree) {
  std::array<uint32_t, kCount> fractions = {};
  uint64_t prime = 1;
  for (uint32_t& fraction : fractions) {
    for (uint64_t divisor = 0; divisor != prime;) {
      ++prime;
      for (divisor = 2; prime % divisor != 0;) ++divisor;
    }
    uint64_t root = 0;  // With 32 bits after the point.
    for (uint64_t bit = uint64_t{1} << 35; bit != 0; bit >>= 1) {
      __uint128_t power = 1;
      for (int i = 0; i < degree; ++i) power *= root | bit;
      if (power <= __uint128_t{prime} << (32 * degree)) root |= bit;
    }
    fraction = static_cast<uint32_t>(root);
  }
  return fractions;
}

constexpr Sha256State kSha256Start = FractionsOfRoots<8>(2);
constexpr std::array<uint32_t, 64> kSha256Rounds = FractionsOfRoots<64>(3);

void AbsorbSha256Block(Sha256State& state, const char* block) {
  using std::rotr;
  std::array<uint32_t, 64> schedule;
  for (size_t i = 0; i < 16; ++i) schedule[i] = __builtin_bswap32(Load<uint32_t>(block + 4 * i));
  for (size_t i = 16; i < schedule.size(); ++i) {
    const uint32_t far = schedule[i - 15];
    const uint32_t near = schedule[i - 2];
    schedule[i] = schedule[i - 16] + (rotr(far, 7) ^ rotr(far, 18) ^ (far >> 3)) + schedule[i - 7] +
                  (rotr(near, 17) ^ rotr(near, 19) ^ (near >> 10));
  }
  Sha256State work = state;
  for (size_t i = 0; i < schedule.size(); ++i) {
    const auto [a, b, c, d, e, f, g, h] = work;
    const uint32_t first =
        h + (rotr(e, 6) ^ rotr(e, 11) ^ rotr(e, 25)) + ((e & f) ^ (~e & g)) + kSha256Rounds[i] + schedule[i];
    const uint32_t second = (rotr(a, 2) ^ rotr(a, 13) ^ rotr(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
    work = {first + second, a, b, c, d + first, e, f, g};
  }
  for (size_t i = 0; i < state.size(); ++i) state[i] += work[i];
}

}  // namespace

std::string Sha256Hex(std::string_view bytes) {
  const uint64_t bits = uint64_t{8} * bytes.size();
  Sha256State state = kSha256Start;
  for (; bytes.size() >= kSha256BlockSize; bytes.remove_prefix(kSha256BlockSize))
    AbsorbSha256Block(state, bytes.data());

  std::array<char, 2 * kSha256BlockSize> tail = {};
  *std::copy(bytes.begin(), bytes.end(), tail.begin()) = '\x80';
  const size_t tail_size = bytes.size() + sizeof bits < kSha256BlockSize ? kSha256BlockSize : tail.size();
  for (size_t i = 0; i < sizeof bits; ++i) tail[tail_size - 1 - i] = static_cast<char>(bits >> (8 * i));
  for (size_t offset = 0; offset < tail_size; offset += kSha256BlockSize) AbsorbSha256Block(state, &tail[offset]);

  std::string digits;
  for (const uint32_t word : state) digits += fmt::format("{:08x}", word);
  return digits;
}

}  // namespace ketch
