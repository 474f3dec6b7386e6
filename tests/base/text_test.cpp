#include "ketch/base/text.h"

#include <gmock/gmock.h>

#include "support/seeded_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::Optional;

TEST(Text, CaseChangesOnlyAsciiLetters) {
  EXPECT_EQ(ToLower("@AZ[\xC4"), "@az[\xC4");
  EXPECT_EQ(ToUpper("`az{\xE4"), "`AZ{\xE4");
  EXPECT_TRUE(EqualsIgnoreCase("Get", "gET"));
  EXPECT_FALSE(EqualsIgnoreCase("[", "{"));
  EXPECT_FALSE(EqualsIgnoreCase("get", "gets"));
}

TEST(Text, TrimTakesSpaceFromBothEnds) {
  EXPECT_EQ(Trim("\t a b\r\n"), "a b");
  EXPECT_EQ(Trim("  "), "");
}

TEST(Text, SplitKeepsEmptyPieces) {
  EXPECT_THAT(Split(",a,,b", ','), ElementsAre("", "a", "", "b"));
  EXPECT_THAT(Split("", ','), ElementsAre(""));
}

TEST(Words, AnySpaceSeparatesThem) {
  EXPECT_THAT(SplitWords(" set\tkey  value\r\n"), Optional(ElementsAre("set", "key", "value")));
  EXPECT_THAT(SplitWords("  "), Optional(IsEmpty()));
}

TEST(Words, DoubleQuotesTakeEscapes) {
  EXPECT_THAT(SplitWords(R"("a b" "" "\x41\n\"" "\xZZ")"), Optional(ElementsAre("a b", "", "A\n\"", "xZZ")));
}

TEST(Words, SingleQuotesEscapeOnlyThemselves) {
  EXPECT_THAT(SplitWords(R"('it\'s' '\n')"), Optional(ElementsAre("it's", "\\n")));
}

TEST(Words, QuoteMustCloseAtTheEndOfAWord) {
  for (const char* line : {R"("open)", R"('open)", R"("a"b)", R"("a\)"})
    EXPECT_EQ(SplitWords(line), std::nullopt) << line;
}

using QuotedBytes = SeededTest;

TEST_F(QuotedBytes, ArePrintableAndReadBack) {
  for (int i = 0; i < 500; ++i) {
    const std::string bytes = RandomBytes(20);
    ASSERT_THAT(Quote(bytes), testing::Each(testing::AllOf(testing::Ge(' '), testing::Le('~'))));
    ASSERT_THAT(SplitWords(Quote(bytes)), Optional(ElementsAre(bytes)));
  }
}

}  // namespace
}  // namespace ketch
