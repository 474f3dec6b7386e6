#include "ketch/types/set.h"

#include <set>
#include <string>

#include "support/seeded_test.h"

namespace ketch {
namespace {

using SetTest = SeededTest;

constexpr EncodingLimits kLimits = {
    .set_max_intset_entries = 12, .set_max_listpack_entries = 8, .set_max_listpack_value = 5};

std::set<std::string> MembersOf(const Set& set) {
  std::set<std::string> members;
  set.ForEach([&](Element member) { EXPECT_TRUE(members.insert(member.ToString()).second); });
  return members;
}

std::string_view EncodingAfter(int64_t integers, std::initializer_list<std::string_view> others) {
  Set set;
  for (int64_t integer = 0; integer < integers; ++integer) set.Add(integer, kLimits);
  for (const std::string_view member : others) set.Add(member, kLimits);
  return set.encoding_name();
}

TEST_F(SetTest, TakesTheSmallestEncodingThatTheLimitsAllow) {
  EXPECT_EQ(EncodingAfter(12, {}), "intset");
  EXPECT_EQ(EncodingAfter(13, {}), "hashtable");
  EXPECT_EQ(EncodingAfter(7, {"abcde"}), "listpack");
  EXPECT_EQ(EncodingAfter(1, {"01"}), "listpack");
  EXPECT_EQ(EncodingAfter(8, {"a"}), "hashtable");
  EXPECT_EQ(EncodingAfter(7, {"a", "b"}), "hashtable");
  EXPECT_EQ(EncodingAfter(1, {"abcdef"}), "hashtable");
  EXPECT_EQ(EncodingAfter(0, {"123456", "a"}), "hashtable");
}

TEST_F(SetTest, BehavesAsASetInEveryEncoding) {
  for (uint64_t names = 1; names < 60; ++names) {
    Set set;
    std::set<std::string> model;
    for (int step = 0; step < 60; ++step) {
      const std::string member = (OneIn(20) ? "m" : "") + std::to_string(random_.Below(names));
      ASSERT_EQ(set.Contains(member), model.contains(member));
      if (OneIn(3)) {
        ASSERT_EQ(set.Remove(member), model.erase(member) == 1);
      } else {
        ASSERT_EQ(set.Add(member, kLimits), model.insert(member).second);
        ASSERT_TRUE(model.contains(set.Pick(random_).ToString()));
      }
    }
    ASSERT_EQ(MembersOf(set.Clone()), model);
    ASSERT_EQ(set.Clone().encoding_name(), set.encoding_name());
    set.Sample(3, random_, [&](Element member) { EXPECT_EQ(model.erase(member.ToString()), 1); });
    ASSERT_EQ(set.size() - model.size(), std::min<size_t>(3, set.size()));
  }
}

TEST_F(SetTest, AdoptsAListpackUnlessItRepeatsAMember) {
  Listpack members;
  members.Append({"a", "1", "b"});
  EXPECT_EQ(Set::FromListpack(members, kLimits)->encoding_name(), "listpack");
  EXPECT_EQ(Set::FromListpack(members, {.set_max_listpack_entries = 2})->encoding_name(), "hashtable");
  members.Append("1");
  EXPECT_FALSE(Set::FromListpack(members, kLimits));
}

}  // namespace
}  // namespace ketch
