#include "ketch/containers/listpack.h"

#include <string>
#include <vector>

#include <gmock/gmock.h>

#include "support/seeded_test.h"

namespace ketch {
namespace {

using namespace std::string_view_literals;
using testing::ElementsAre;

std::vector<std::string> Texts(ListpackView listpack) {
  std::vector<std::string> texts;
  for (const Element element : listpack) texts.push_back(element.ToString());
  return texts;
}

std::vector<std::string> TextsReadBackwards(ListpackView listpack) {
  std::vector<std::string> texts;
  for (auto place = listpack.end(); place != listpack.begin();) texts.push_back((*--place).ToString());
  return {texts.rbegin(), texts.rend()};
}

class ListpackTest : public SeededTest {
 protected:
  std::string RandomText() {
    if (OneIn(2)) return std::to_string(static_cast<int64_t>(random_.Next()) >> random_.Below(64));
    return OneIn(40) ? std::string(random_.Below(20'000), 'x') : RandomBytes(OneIn(4) ? 140 : 3);
  }
};

TEST_F(ListpackTest, HasTheLayoutOfRdbFiles) {
  Listpack listpack;
  listpack.Append({"ab", "5", "-1", "5000", "-8388608", "2147483647", "4294967296", "007"});
  EXPECT_EQ(listpack.bytes(),
            "\x2E\0\0\0\x08\0"
            "\x82"
            "ab\x03"
            "\x05\x01"
            "\xDF\xFF\x02"
            "\xF1\x88\x13\x03"
            "\xF2\0\0\x80\x04"
            "\xF3\xFF\xFF\xFF\x7F\x05"
            "\xF4\0\0\0\0\x01\0\0\0\x09"
            "\x83"
            "007\x04\xFF"sv);
}

TEST_F(ListpackTest, ReadsBothWaysAtEachWidthOfLength) {
  for (const size_t length : {0u, 63u, 64u, 125u, 126u, 4095u, 4096u, 16377u, 16378u, 16379u, 2097146u}) {
    const std::string text(length, 'x');
    Listpack listpack;
    listpack.Append({"first", text, "last"});
    ASSERT_TRUE(ListpackView::Validate(listpack.bytes())) << length;
    EXPECT_THAT(Texts(listpack), ElementsAre("first", text, "last"));
    EXPECT_THAT(TextsReadBackwards(listpack), ElementsAre("first", text, "last"));
  }
}

TEST_F(ListpackTest, BehavesAsAVector) {
  Listpack listpack;
  std::vector<std::string> model;
  for (int step = 0; step < 2000; ++step) {
    const size_t index = random_.Below(model.size() + 1);
    const size_t erased = std::min<size_t>(random_.Below(OneIn(50) ? 40 : 2), model.size() - index);
    std::vector<std::string> added(random_.Below(3));
    for (std::string& text : added) text = RandomText();

    const std::vector<Element> elements(added.begin(), added.end());
    const auto place = listpack.Splice(listpack.Seek(index), listpack.Seek(index + erased), elements);
    const auto first = model.begin() + static_cast<ptrdiff_t>(index);
    model.insert(model.erase(first, first + static_cast<ptrdiff_t>(erased)), added.begin(), added.end());

    ASSERT_EQ(place, listpack.Seek(index));
    ASSERT_EQ(listpack.size(), model.size());
    if (step % 10 != 0) continue;
    ASSERT_TRUE(ListpackView::Validate(listpack.bytes()));
    ASSERT_EQ(Texts(listpack), model);
    ASSERT_EQ(TextsReadBackwards(listpack), model);
    const std::string wanted = index < model.size() ? model[index] : RandomText();
    const auto found = std::find(model.begin(), model.end(), wanted) - model.begin();
    ASSERT_EQ(listpack.Find(wanted), listpack.Seek(static_cast<size_t>(found)));
  }
}

TEST_F(ListpackTest, FindWithAStrideSkipsValues) {
  Listpack listpack;
  listpack.Append({"a", "b", "b", "12", "12", "c", "odd"});
  EXPECT_EQ(listpack.Find("b", 2), listpack.Seek(2));
  EXPECT_EQ(listpack.Find("12", 2), listpack.Seek(4));
  EXPECT_EQ(listpack.Find("012", 2), listpack.end());
  EXPECT_EQ(listpack.Find("c", 2), listpack.end());
}

TEST_F(ListpackTest, CountsPastWhatTheHeaderHolds) {
  Listpack listpack;
  listpack.Splice(listpack.end(), listpack.end(), std::vector<Element>(65'536, "x"));
  listpack.Append("y");
  EXPECT_EQ(listpack.size(), 65'537);
  listpack.Erase(listpack.begin(), 10);
  EXPECT_EQ(listpack.size(), 65'527);
  EXPECT_TRUE(ListpackView::Validate(listpack.bytes()));
}

TEST_F(ListpackTest, GivesMemoryBackWhenItShrinks) {
  Listpack listpack;
  listpack.Append({std::string(5000, 'x'), "small"});
  listpack.Erase(listpack.begin());
  EXPECT_LT(listpack.capacity(), 100);
}

TEST_F(ListpackTest, BorrowedBytesAreEditedInPlaceUntilTheSizeChanges) {
  Listpack original;
  original.Append({"name", "Ann"});
  std::string bytes(original.bytes());
  Listpack listpack = Listpack::Borrow(bytes);

  listpack.Replace(listpack.Seek(1), "Bob");
  EXPECT_TRUE(listpack.borrowed());
  listpack.Replace(listpack.Seek(1), "Al");
  EXPECT_FALSE(listpack.borrowed());
  EXPECT_THAT(Texts(listpack), ElementsAre("name", "Al"));
  EXPECT_THAT(Texts(ListpackView::Trusted(bytes.data())), ElementsAre("name", "Bob"));
}

TEST_F(ListpackTest, DamagedBytesAreRefusedOrReadTheSameBothWays) {
  Listpack listpack;
  listpack.Append({"a", "1", "300", "70000", std::string(130, 'x'), "9999999999"});
  const std::string_view bytes = listpack.bytes();
  for (size_t offset = 0; offset < bytes.size(); ++offset) {
    EXPECT_FALSE(ListpackView::Validate(bytes.substr(0, offset)));
    for (int value = 0; value < 256; value += bytes[offset] == 'x' ? 128 : 1) {
      std::vector<char> damaged(bytes.begin(), bytes.end());
      damaged[offset] = static_cast<char>(value);
      if (const auto view = ListpackView::Validate({damaged.data(), damaged.size()})) {
        ASSERT_EQ(Texts(*view), TextsReadBackwards(*view));
        ASSERT_EQ(Texts(*view).size(), view->size());
      }
    }
  }
}

}  // namespace
}  // namespace ketch
