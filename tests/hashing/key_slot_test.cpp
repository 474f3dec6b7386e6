#include "ketch/hashing/key_slot.h"

#include <gtest/gtest.h>

namespace ketch {
namespace {

TEST(Crc16, MatchesThePublishedCheckValue) { EXPECT_EQ(Crc16("123456789"), 0x31c3); }

TEST(KeySlot, MatchesRedisCluster) {
  EXPECT_EQ(KeySlot(""), 0);
  EXPECT_EQ(KeySlot("foo"), 12182);
  EXPECT_EQ(KeySlot("somekey"), 11058);
  EXPECT_EQ(KeySlot("foo{hash_tag}"), 2515);
}

TEST(KeySlot, OnlyTheFirstTagCounts) {
  EXPECT_EQ(KeySlot("{cart}:items"), KeySlot("cart"));
  EXPECT_EQ(KeySlot("}a{b}{c}"), KeySlot("b"));
  EXPECT_EQ(KeySlot("a{{b}}"), Crc16("{b") % kSlotCount);
}

TEST(KeySlot, EmptyOrUnclosedTagIsNoTag) {
  for (const char* key : {"a{}{b}", "a{b", "a}b{", "\xff}"}) EXPECT_EQ(KeySlot(key), Crc16(key) % kSlotCount) << key;
}

}  // namespace
}  // namespace ketch
