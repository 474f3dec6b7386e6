#include "ketch/types/list.h"

#include <string>

#include <gtest/gtest.h>

#include "ketch/base/command_error.h"
#include "ketch/base/zeroed_block.h"

namespace ketch {
namespace {

TEST(ListTest, BecomesAChainPastTheCountAndAListpackAgainAtHalfOfIt) {
  const EncodingLimits limits = {.list_max_listpack_size = 4};
  List list;
  for (const char* text : {"a", "b", "c", "d"}) list.Push(ListEnd::kRight, text, limits);
  EXPECT_EQ(list.encoding_name(), "listpack");
  list.Push(ListEnd::kRight, "e", limits);
  EXPECT_EQ(list.encoding_name(), "quicklist");
  EXPECT_EQ(list.Clone().encoding_name(), "quicklist");
  list.Erase(list.RangeAt(ListEnd::kRight, 2), limits);
  EXPECT_EQ(list.encoding_name(), "quicklist");
  list.Erase(list.RangeAt(ListEnd::kLeft, 1), limits);
  EXPECT_EQ(list.encoding_name(), "listpack");
  EXPECT_EQ(list[0].ToString() + list[1].ToString(), "bc");
}

TEST(ListTest, ALargeElementMakesAChainUntilItIsReplaced) {
  const EncodingLimits limits;
  List list;
  list.Push(ListEnd::kLeft, std::string(8185, 'x'), limits);
  EXPECT_EQ(list.encoding_name(), "listpack");
  list.Replace(0, std::string(8186, 'x'), limits);
  EXPECT_EQ(list.encoding_name(), "quicklist");
  list.Replace(0, "small", limits);
  EXPECT_EQ(list.encoding_name(), "listpack");
}

TEST(ListTest, IsRebuiltFromItsNodes) {
  const EncodingLimits limits = {.list_max_listpack_size = 3};
  List list;
  for (int number = 0; number < 8; ++number) list.Push(ListEnd::kRight, std::to_string(number), limits);
  List copy;
  for (size_t index = 0; index < list.node_count(); ++index) {
    copy.AppendNode(list.node(index), limits);
    EXPECT_EQ(copy.encoding_name(), index == 0 ? "listpack" : "quicklist");
  }
  ASSERT_EQ(copy.size(), 8);
  for (size_t index = 0; index < 8; ++index) EXPECT_EQ(copy[index].ToString(), std::to_string(index));
}

TEST(ListTest, RefusesAnElementThatNoListpackCanHoldAndStaysAsItWas) {
  const ZeroedBlock untouched(List::kLongestElement + 1);
  const std::string_view texts[] = {"short", {untouched.as<char>(), untouched.size()}};
  List list;
  list.Push(ListEnd::kRight, "first", {});
  EXPECT_THROW(list.Push(ListEnd::kRight, texts, {}), CommandError);
  EXPECT_THROW(list.Insert(0, texts[1], {}), CommandError);
  EXPECT_THROW(list.Replace(0, texts[1], {}), CommandError);
  ASSERT_EQ(list.size(), 1);
  EXPECT_EQ(list[0].ToString(), "first");
}

}  // namespace
}  // namespace ketch
