#include "ketch/hashing/sha1.h"

#include <bit>
#include <cstdint>

#include "ketch/base/bytes.h"

namespace ketch {
namespace {

constexpr size_t kBlockSize = 64;
using State = std::array<uint32_t, 5>;

// The function and the constant of each twenty rounds, from FIPS 180-4.
uint32_t Mix(size_t round, uint32_t b, uint32_t c, uint32_t d) {
  if (round < 20) return ((b & c) | (~b & d)) + 0x5a827999;
  if (round < 40) return (b ^ c ^ d) + 0x6ed9eba1;
  if (round < 60) return ((b & c) | (b & d) | (c & d)) + 0x8f1bbcdc;
  return (b ^ c ^ d) + 0xca62c1d6;
}

void Absorb(State& state, const char* block) {
  uint32_t words[80];
  auto [a, b, c, d, e] = state;
#pragma GCC unroll 80
  for (size_t i = 0; i < std::size(words); ++i) {
    words[i] = i < 16 ? SwapBytes(Load<uint32_t>(block + 4 * i))
                      : std::rotl(words[i - 3] ^ words[i - 8] ^ words[i - 14] ^ words[i - 16], 1);
    const uint32_t next = std::rotl(a, 5) + Mix(i, b, c, d) + e + words[i];
    e = d;
    d = c;
    c = std::rotl(b, 30);
    b = a;
    a = next;
  }
  state = {state[0] + a, state[1] + b, state[2] + c, state[3] + d, state[4] + e};
}

}  // namespace

Sha1Digest Sha1(std::string_view bytes) {
  State state = {0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0};
  const uint64_t bits = uint64_t{8} * bytes.size();
  for (; bytes.size() >= kBlockSize; bytes.remove_prefix(kBlockSize)) Absorb(state, bytes.data());

  std::array<char, 2 * kBlockSize> tail{};
  *CopyBytes(tail.data(), bytes) = '\x80';
  const size_t tail_size = bytes.size() + sizeof bits < kBlockSize ? kBlockSize : 2 * kBlockSize;
  Store(&tail[tail_size - sizeof bits], SwapBytes(bits));
  for (size_t offset = 0; offset < tail_size; offset += kBlockSize) Absorb(state, &tail[offset]);

  for (uint32_t& word : state) word = SwapBytes(word);
  return std::bit_cast<Sha1Digest>(state);
}

std::string ToHex(const Sha1Digest& digest) {
  std::string text;
  for (const char byte : digest) {
    for (const int shift : {4, 0}) text += "0123456789abcdef"[(byte >> shift) & 0xf];
  }
  return text;
}

}  // namespace ketch
