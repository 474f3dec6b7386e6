#include <gmock/gmock.h>

#include "ketch/rdb/damage.h"
#include "ketch/rdb/legacy_encodings.h"
#include "ketch/rdb/rdb_input.h"
#include "ketch/rdb/rdb_output.h"
#include "support/seeded_test.h"

namespace ketch {
namespace {

using namespace std::string_literals;
using testing::ElementsAre;

RdbInput InputOf(std::string_view bytes) {
  RdbInput in(bytes.size());
  in.Show(bytes, 0);
  return in;
}

std::vector<std::string> TextsOf(const std::optional<Listpack>& listpack) {
  std::vector<std::string> texts;
  for (const Element element : listpack.value()) texts.push_back(element.ToString());
  return texts;
}

using RdbPrimitives = SeededTest;

TEST_F(RdbPrimitives, LengthsTakeTheirShortestForm) {
  const std::pair<uint64_t, std::string> cases[] = {{63, "\x3f"},
                                                    {64, "\x40\x40"},
                                                    {16383, "\x7f\xff"},
                                                    {16384, "\x80\0\0\x40\0"s},
                                                    {uint64_t{1} << 32, "\x81\0\0\0\1\0\0\0\0"s}};
  for (const auto& [length, bytes] : cases) {
    RdbOutput out;
    out.WriteLength(length);
    EXPECT_EQ(out.bytes(), bytes);
    EXPECT_EQ(InputOf(bytes).ReadLength(), length);
  }
}

TEST_F(RdbPrimitives, StringsReadBackCompressedOrNot) {
  std::vector<std::string> strings = {"", "0", "-128", "128", "-32769", "2147483647", "2147483648", "007", "-0"};
  for (int i = 0; i < 100; ++i)
    strings.push_back(RandomBytes(80) + std::string(OneIn(2) ? random_.Below(20000) : 0, 'x'));
  RdbOutput out;
  for (const std::string& string : strings) out.WriteString(string);
  ByteBuffer scratch;
  const std::string_view compressed = out.Compressed(scratch);
  EXPECT_LT(compressed.size(), out.size() / 10);
  for (const std::string_view bytes : {out.bytes(), compressed}) {
    RdbInput in = InputOf(bytes);
    for (const std::string& string : strings) ASSERT_EQ(in.ReadString(), string);
    EXPECT_TRUE(in.at_end());
  }
}

TEST_F(RdbPrimitives, AnnouncedSizesAreCheckedBeforeAnyAllocation) {
  EXPECT_THROW(InputOf("\x81\x7f\xff\xff\xff\xff\xff\xff\xffx").ReadString(), Damage);
  EXPECT_THROW(InputOf("\xc3\x02\x80\x7f\xff\xff\xff\0a"s).ReadString(), Damage);
  EXPECT_EQ(InputOf(std::string(24, 'x')).Plausible(1000), 3);
}

TEST_F(RdbPrimitives, MissingPartIsStarvationUntilTheEnd) {
  RdbInput in(6);
  in.Show("\5he", 0);
  EXPECT_THROW(in.ReadString(), RdbInput::Starved);
  in.Show("\6he", 0);
  EXPECT_THROW(in.ReadString(), Damage);
}

const std::string kZiplist =
    "\x1c\0\0\0\x16\0\0\0\4\0"
    "\0\2hi"
    "\4\xf8"
    "\2\xd0\0\0\0\x80"
    "\6\xf0\xfe\xff\xff"
    "\xff"s;
const std::string kZipmap =
    "\2"
    "\1a\2\1xy_"
    "\1b\1\0"
    "7"
    "\xff"s;

TEST(LegacyEncodings, ZiplistGivesItsElements) {
  EXPECT_THAT(TextsOf(ConvertZiplist(kZiplist)), ElementsAre("hi", "7", "-2147483648", "-2"));
}

TEST(LegacyEncodings, ZipmapSkipsItsPadding) {
  EXPECT_THAT(TextsOf(ConvertZipmap(kZipmap)), ElementsAre("a", "xy", "b", "7"));
}

TEST(LegacyEncodings, WrongSizesAndCountsAreRefused) {
  for (size_t size = 0; size < kZiplist.size(); ++size) EXPECT_FALSE(ConvertZiplist(kZiplist.substr(0, size)));
  for (size_t size = 0; size < kZipmap.size(); ++size) EXPECT_FALSE(ConvertZipmap(kZipmap.substr(0, size)));
  for (const size_t offset : {0, 4, 8, 10, 11, 14, 16}) {
    std::string changed = kZiplist;
    ++changed[offset];
    EXPECT_FALSE(ConvertZiplist(changed)) << offset;
  }
  EXPECT_FALSE(ConvertZipmap(kZipmap + "x"));
}

}  // namespace
}  // namespace ketch
