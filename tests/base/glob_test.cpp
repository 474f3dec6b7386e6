#include "ketch/base/glob.h"

#include <string>

#include <gtest/gtest.h>

namespace ketch {
namespace {

TEST(Glob, StarMatchesAnyRun) {
  EXPECT_TRUE(GlobMatch("*", ""));
  EXPECT_TRUE(GlobMatch("user:*:name", "user:1:2:name"));
  EXPECT_TRUE(GlobMatch("*ab*ab", "aabbabab"));
  EXPECT_FALSE(GlobMatch("*ab", "aba"));
}

TEST(Glob, QuestionMarkMatchesOneByte) {
  EXPECT_TRUE(GlobMatch("k?y", "key"));
  EXPECT_FALSE(GlobMatch("k?y", "ky"));
}

TEST(Glob, SetsTakeRangesNegationAndEscapes) {
  EXPECT_TRUE(GlobMatch("[a-c]", "b"));
  EXPECT_TRUE(GlobMatch("[c-a]", "b"));
  EXPECT_FALSE(GlobMatch("[^a-c]", "b"));
  EXPECT_TRUE(GlobMatch("[\\]x]", "]"));
  EXPECT_FALSE(GlobMatch("[]", "]"));
  EXPECT_TRUE(GlobMatch("[ab", "b"));
}

TEST(Glob, BackslashMakesALiteral) {
  EXPECT_TRUE(GlobMatch("a\\*", "a*"));
  EXPECT_FALSE(GlobMatch("a\\*", "ab"));
  EXPECT_TRUE(GlobMatch("a\\", "a\\"));
}

TEST(Glob, IgnoresCaseOnRequest) {
  EXPECT_FALSE(GlobMatch("MAX*", "maxmemory"));
  EXPECT_TRUE(GlobMatch("[L-N]AX*", "maxmemory", LetterCase::kIgnore));
}

TEST(Glob, ManyStarsTakeNeitherExponentialTimeNorStack) {
  std::string pattern;
  for (int i = 0; i < 50'000; ++i) pattern += "a*";
  EXPECT_FALSE(GlobMatch(pattern + "b", std::string(100'000, 'a')));
}

}  // namespace
}  // namespace ketch
