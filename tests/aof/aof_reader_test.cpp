#include "ketch/aof/aof_reader.h"

#include <gmock/gmock.h>

#include "aof/aof_text.h"
#include "ketch/rdb/damage.h"
#include "support/fake_file_system.h"

namespace ketch {
namespace {

using testing::HasSubstr;

struct Outcome {
  std::string commands;
  std::vector<std::optional<Time>> times;
  uint64_t end = 0;
  bool torn = false;
  std::string damage;
};

Outcome Read(const std::string& contents) {
  FakeFileSystem disk;
  disk.Put("aof", contents);
  const auto file = disk.Open("aof", OpenMode::kRead);
  AofReader reader(*file);
  Outcome outcome;
  try {
    while (const auto record = reader.Next()) {
      outcome.commands += record->commands;
      outcome.times.push_back(record->time);
    }
    outcome.torn = reader.torn();
  } catch (const Damage& damage) {
    outcome.damage = damage.what();
  }
  outcome.end = reader.offset();
  return outcome;
}

const std::string kFirst = PlainCommand({"SET", "a", "1"});
const std::string kSecond = PlainCommand({"SET", "b", std::string("\0\0\r\n#\0", 6)});
const std::string kTransaction = PlainCommand({"MULTI"}) + kFirst + PlainCommand({"exec"});

TEST(AofReader, ReadsFramesAndPlainCommandsInAnyOrder) {
  const Outcome outcome = Read(kFirst + Framed(kSecond) + "#TS:17\r\n" + kTransaction);
  EXPECT_EQ(outcome.commands, kFirst + kSecond + kTransaction);
  EXPECT_THAT(outcome.times, testing::ElementsAre(std::nullopt, FakeClock::kStart, Time(Seconds(17))));
  EXPECT_FALSE(outcome.torn);
}

TEST(AofReader, ReadsRecordsLargerThanItsBuffer) {
  const std::string large = PlainCommand({"SET", "k", std::string(5 * FileWindow::kReadSize, 'x')});
  EXPECT_TRUE(Read(kFirst + large + Framed(large)).commands == kFirst + large + large);
}

TEST(AofReader, AnyChangedByteOfAFrameIsDamage) {
  const std::string sound = Framed(kFirst) + Framed(kSecond);
  for (size_t offset = 0; offset < sound.size(); ++offset) {
    const char old = sound[offset];
    for (const int value : {0, 0xff, old ^ 1, old ^ 0x20, old + 1, int{'*'}, int{'#'}, int{'T'}, int{'\n'}}) {
      std::string changed = sound;
      changed[offset] = static_cast<char>(value);
      if (changed != sound) ASSERT_NE(Read(changed).damage, "") << "byte " << offset << " as " << value;
    }
  }
}

TEST(AofReader, CutAtAnyLengthGivesExactlyTheWholeRecords) {
  const std::pair<std::string, std::string> records[] = {{Framed(kFirst), kFirst},
                                                         {kSecond, kSecond},
                                                         {"#TS:5\r\n", ""},
                                                         {kTransaction, kTransaction},
                                                         {Framed(kSecond), kSecond}};
  std::string whole;
  std::string commands;
  for (const auto& [bytes, payload] : records) {
    for (size_t length = 0; length < bytes.size(); ++length) {
      for (const size_t zeros : {0, 2, 5000}) {
        const Outcome outcome = Read(whole + bytes.substr(0, length) + std::string(zeros, '\0'));
        ASSERT_EQ(outcome.damage, "") << whole.size() << "+" << length;
        ASSERT_EQ(outcome.commands, commands);
        ASSERT_EQ(outcome.end, whole.size());
        ASSERT_EQ(outcome.torn, length + zeros > 0);
      }
    }
    whole += bytes;
    commands += payload;
  }
}

TEST(AofReader, OneZeroAfterAWholeFrameIsATornTail) { EXPECT_TRUE(Read(Framed(kFirst) + '\0').torn); }

TEST(AofReader, ZerosBeforeMoreDataAreDamage) {
  const Outcome outcome = Read(Framed(kFirst) + std::string(100, '\0') + Framed(kSecond));
  EXPECT_NE(outcome.damage, "");
  EXPECT_EQ(outcome.end, Framed(kFirst).size());
}

TEST(AofReader, UnknownAnnotationIsDamage) {
  for (const char* line : {"#hello\r\n", "#TS:\r\n", "#TS:1x\r\n", "#x"}) EXPECT_NE(Read(line).damage, "") << line;
}

TEST(AofReader, NewerFrameFormatIsNamed) {
  EXPECT_THAT(Read(Framed(kFirst).replace(2, 1, "2")).damage, HasSubstr("newer format"));
}

TEST(AofReader, PlainLengthThatSwallowsFramesIsDamage) {
  EXPECT_THAT(Read("*1\r\n$9999\r\nPING\r\n" + Framed(kFirst)).damage, HasSubstr("runs over"));
}

TEST(AofReader, SoundPlainCommandsBeforeDamageAreReturned) {
  const Outcome outcome = Read(kFirst + kSecond + "*1\r\n%4\r\nPING\r\n");
  EXPECT_EQ(outcome.commands, kFirst + kSecond);
  EXPECT_NE(outcome.damage, "");
}

}  // namespace
}  // namespace ketch
