#include "ketch/base/text_file.h"

#include <algorithm>

#include <gtest/gtest.h>

namespace ketch {
namespace {

template <typename Unit>
std::string BytesOfUnits(std::basic_string_view<Unit> units, bool big_endian) {
  std::string bytes;
  for (const Unit unit : units) {
    for (size_t i = 0; i < sizeof unit; ++i) bytes += static_cast<char>(unit >> (8 * i));
    if (big_endian) std::reverse(bytes.end() - sizeof unit, bytes.end());
  }
  return bytes;
}

TEST(DecodeTextFile, WideEncodingsBecomeUtf8WithOrWithoutAMark) {
  const std::string expected = "a \u00e9\u20ac\U0001f511\nb\n";
  constexpr std::u16string_view kUtf16 = u"\ufeffa \u00e9\u20ac\U0001f511\r\nb\r\n";
  constexpr std::u32string_view kUtf32 = U"\ufeffa \u00e9\u20ac\U0001f511\r\nb\r\n";
  for (const bool big_endian : {false, true}) {
    for (const size_t first : {0U, 1U}) {
      EXPECT_EQ(DecodeTextFile(BytesOfUnits(kUtf16.substr(first), big_endian)), expected);
      EXPECT_EQ(DecodeTextFile(BytesOfUnits(kUtf32.substr(first), big_endian)), expected);
    }
  }
}

TEST(DecodeTextFile, MarksGoAndLineEndsBecomeOne) {
  EXPECT_EQ(DecodeTextFile("\ufeffone\r\n\ufefftwo\n"), "one\ntwo\n");
  EXPECT_EQ(DecodeTextFile("one\rtwo\r"), "one\ntwo\n");
  EXPECT_EQ(DecodeTextFile(""), "");
}

TEST(DecodeTextFile, OtherBytesStay) {
  EXPECT_EQ(DecodeTextFile("# caf\xe9\nx \xff\r\x01\n"), "# caf\xe9\nx \xff\r\x01\n");
}

TEST(DecodeTextFile, BrokenUtf16LeavesATrace) {
  EXPECT_EQ(DecodeTextFile({"\xff\xfe"
                            "a\0"
                            "\x00\xd8"
                            "b\0"
                            "c",
                            9}),
            "a\ufffdb\ufffd");
}

}  // namespace
}  // namespace ketch
