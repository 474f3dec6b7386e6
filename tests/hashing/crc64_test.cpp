#include "ketch/hashing/crc64.h"

#include "support/seeded_test.h"

namespace ketch {
namespace {

using Crc64Test = SeededTest;

TEST_F(Crc64Test, MatchesThePublishedCheckValue) {
  EXPECT_EQ(Crc64("123456789"), 0xe9c6d914c4b8d9ca);
  EXPECT_EQ(Crc64(""), 0);
}

TEST_F(Crc64Test, FastPathAgreesWithTablesAtEveryLengthAndAlignment) {
  std::string bytes(400, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random_.Next());
  for (size_t size = 0; size < 384; ++size) {
    const std::string_view part = std::string_view(bytes).substr(random_.Below(16), size);
    const uint64_t start = random_.Next();
    ASSERT_EQ(Crc64(part, start), PortableCrc64(part, start)) << size;
  }
}

TEST_F(Crc64Test, PiecesSumToTheWhole) {
  for (int round = 0; round < 100; ++round) {
    const std::string head = RandomBytes(500);
    const std::string tail = RandomBytes(500);
    ASSERT_EQ(Crc64(tail, Crc64(head)), Crc64(head + tail));
  }
}

}  // namespace
}  // namespace ketch
