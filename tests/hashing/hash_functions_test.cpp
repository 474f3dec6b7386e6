#include <numeric>
#include <string>

#include <gtest/gtest.h>

#include "ketch/hashing/murmur2.h"
#include "ketch/hashing/siphash.h"

namespace ketch {
namespace {

// The published vectors all hash the bytes 0, 1, 2 and so on.
std::string CountingBytes(size_t size) {
  std::string bytes(size, '\0');
  std::iota(bytes.begin(), bytes.end(), uint8_t{0});
  return bytes;
}

constexpr SipKey kCountingKey = {0x0706050403020100, 0x0f0e0d0c0b0a0908};

TEST(SipHash, TwoFourMatchesItsAuthorsVectors) {
  constexpr uint64_t kByLength[] = {0x726fdb47dd0e0e31, 0x74f839c593dc67fd, 0x0d6c8009d9a94f5a, 0x85676696d7fb7e2d,
                                    0xcf2794e0277187b7, 0x18765564cd99a68d, 0xcbc9466e58fee3ce, 0xab0200f58b01d137,
                                    0x93f5f5799a932462, 0x9e0082df0ba9e4b0, 0x7a5dbbc594ddb9f3, 0xf4b32f46226bada7,
                                    0x751e8fbc860ee5fb, 0x14ea5627c0843d90, 0xf723ca908e7af2ee, 0xa129ca6149be45e5};
  for (size_t length = 0; length < std::size(kByLength); ++length) {
    EXPECT_EQ((SipHash<2, 4>::Of(CountingBytes(length), kCountingKey)), kByLength[length]) << length;
  }
}

TEST(SipHash, OneThreeMatchesTheVectorsOfRustsSipHasher) {
  const auto hash = [](size_t length) { return SipHash<1, 3>::Of(CountingBytes(length), kCountingKey); };
  EXPECT_EQ(hash(0), 0xabac0158050fc4dc);
  EXPECT_EQ(hash(1), 0xc9f49bf37d57ca93);
  EXPECT_EQ(hash(7), 0xd3927d989bb11140);
  EXPECT_EQ(hash(8), 0x369095118d299a8e);
  EXPECT_EQ(hash(15), 0xd320d86d2a519956);
  EXPECT_EQ(hash(63), 0x9d199062b7bbb3a8);
}

TEST(MurmurHash2, MatchesSmhashersVerificationValue) {
  std::string hashes(256 * sizeof(uint64_t), '\0');
  for (size_t length = 0; length < 256; ++length) {
    Store(&hashes[length * sizeof(uint64_t)], MurmurHash2(CountingBytes(length), 256 - length));
  }
  EXPECT_EQ(static_cast<uint32_t>(MurmurHash2(hashes, 0)), 0x1f0d3804);
}

}  // namespace
}  // namespace ketch
