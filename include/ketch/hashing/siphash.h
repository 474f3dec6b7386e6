#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "ketch/base/bytes.h"

namespace ketch {

struct SipKey {
  uint64_t low = 0;
  uint64_t high = 0;
};

// SipHash-c-d, by Aumasson and Bernstein: without the key, nobody can choose inputs that collide.
template <int kCompressionRounds, int kFinalRounds>
class SipHash {
 public:
  static uint64_t Of(std::string_view bytes, SipKey key) {
    SipHash state(key);
    const size_t whole = bytes.size() & ~size_t{7};
    for (size_t offset = 0; offset < whole; offset += 8) state.Absorb(Load<uint64_t>(bytes.data() + offset));
    state.Absorb(LastPartialWord(bytes) | (uint64_t{bytes.size()} << 56));
    state.v2_ ^= 0xff;
    state.Mix<kFinalRounds>();
    return state.v0_ ^ state.v1_ ^ state.v2_ ^ state.v3_;
  }

 private:
  explicit SipHash(SipKey key)
      : v0_(key.low ^ 0x736f6d6570736575),
        v1_(key.high ^ 0x646f72616e646f6d),
        v2_(key.low ^ 0x6c7967656e657261),
        v3_(key.high ^ 0x7465646279746573) {}

  static uint64_t LastPartialWord(std::string_view bytes) {
    const size_t count = bytes.size() % 8;
    // Two shifts, since one of 64 bits would be undefined.
    if (bytes.size() >= 8) return Load<uint64_t>(bytes.data() + bytes.size() - 8) >> (56 - 8 * count) >> 8;
    uint64_t word = 0;
    for (size_t i = 0; i < count; ++i) word |= uint64_t{static_cast<uint8_t>(bytes[i])} << (8 * i);
    return word;
  }

  [[gnu::always_inline]] void Absorb(uint64_t word) {
    v3_ ^= word;
    Mix<kCompressionRounds>();
    v0_ ^= word;
  }

  template <int kRounds>
  [[gnu::always_inline]] void Mix() {
    HalfRound(v0_, v1_, v2_, v3_, 13, 16);
    HalfRound(v2_, v1_, v0_, v3_, 17, 21);
    if constexpr (kRounds > 1) Mix<kRounds - 1>();
  }

  [[gnu::always_inline]] static void HalfRound(uint64_t& a, uint64_t& b, uint64_t& c, uint64_t& d, int turn_b,
                                               int turn_d) {
    a += b;
    c += d;
    b = std::rotl(b, turn_b) ^ a;
    d = std::rotl(d, turn_d) ^ c;
    a = std::rotl(a, 32);
  }

  uint64_t v0_, v1_, v2_, v3_;
};

}  // namespace ketch
