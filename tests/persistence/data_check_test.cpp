#include "ketch/persistence/data_check.h"

#include <gtest/gtest.h>

#include "aof/aof_text.h"
#include "support/fake_file_system.h"

namespace ketch {
namespace {

CheckReport CheckFrame(const std::string& payload) {
  FakeFileSystem disk;
  disk.Put("log", Framed(payload));
  return CheckDataFiles(disk, {{"log", DataFile::Kind::kCommands}});
}

TEST(DataCheck, SkipsAnEmptyRequestAsTheLoaderDoes) {
  const CheckReport report = CheckFrame(PlainCommand({"SET", "a", "1"}) + "\r\n" + PlainCommand({"DEL", "a"}));
  EXPECT_FALSE(report.fault);
  EXPECT_EQ(report.commands, 2);
}

TEST(DataCheck, FrameThatEndsInsideACommandIsAFault) { EXPECT_TRUE(CheckFrame("*2\r\n$3\r\nDEL\r\n").fault); }

}  // namespace
}  // namespace ketch
