#include "ketch/base/file_system.h"

#include <cerrno>
#include <cstdlib>
#include <filesystem>

#include <gmock/gmock.h>

#include "support/fake_file_system.h"

namespace ketch {
namespace {

using testing::AnyOf;
using testing::HasSubstr;
using testing::ThrowsMessage;

// The same tests run on the real disk and on the fake one, so that the fake stays true to it.
class AnyFileSystem : public testing::TestWithParam<bool> {
 protected:
  AnyFileSystem() {
    if (GetParam()) root_ = mkdtemp((testing::TempDir() + "ketch-XXXXXX").data());
    disk_.CreateDirectory(root_);
  }
  ~AnyFileSystem() override {
    if (GetParam()) std::filesystem::remove_all(root_);
  }

  std::string Path(std::string_view name) const { return JoinPath(root_, name); }

  FakeFileSystem fake_;
  FileSystem& disk_ = GetParam() ? RealFileSystem() : fake_;
  std::string root_ = "root";
};

INSTANTIATE_TEST_SUITE_P(, AnyFileSystem, testing::Bool(),
                         [](const auto& real) { return real.param ? "Real" : "Fake"; });

TEST_P(AnyFileSystem, ReadsWhatWasWrittenUpToTheEnd) {
  fake_.longest_write = 3;
  const auto file = disk_.Open(Path("a"), OpenMode::kReplace);
  file->Write(0, {"", "he", "l", "lo", " ", "world"});
  file->Truncate(9);
  file->Write(0, {"J"});
  std::string out(20, '\0');
  out.resize(file->Read(0, out));
  EXPECT_EQ(out, "Jello wor");
  EXPECT_EQ(file->Read(50, out), 0);
}

TEST_P(AnyFileSystem, OnlyReplaceModeEmptiesAFile) {
  disk_.ReplaceFile(Path("a"), "old");
  EXPECT_EQ(disk_.Open(Path("a"), OpenMode::kUpdate)->Size(), 3);
  EXPECT_EQ(disk_.Open(Path("a"), OpenMode::kReplace)->Size(), 0);
}

TEST_P(AnyFileSystem, ErrorNamesPathAndCause) {
  EXPECT_THAT([&] { disk_.ReadFile(Path("missing")); },
              ThrowsMessage<FileError>(HasSubstr("missing': No such file or directory")));
}

TEST_P(AnyFileSystem, RemovingTwiceIsHarmless) {
  disk_.ReplaceFile(Path("a"), "x");
  disk_.Remove(Path("a"));
  disk_.Remove(Path("a"));
  EXPECT_FALSE(disk_.Exists(Path("a")));
}

TEST_P(AnyFileSystem, LockHasOneHolderAtATime) {
  auto lock = disk_.TryLock(Path("lock"));
  ASSERT_NE(lock, nullptr);
  EXPECT_EQ(disk_.TryLock(Path("lock")), nullptr);
  lock.reset();
  EXPECT_NE(disk_.TryLock(Path("lock")), nullptr);
}

TEST(PowerCut, DropsUnsyncedBytesAndNames) {
  FakeFileSystem disk;
  const auto file = disk.Open("a", OpenMode::kReplace);
  file->Write(0, {"kept"});
  file->Sync();
  file->Write(4, {" lost"});
  EXPECT_FALSE(disk.AfterPowerCut().Exists("a"));
  disk.SyncDirectory(".");
  EXPECT_EQ(disk.AfterPowerCut().ReadFile("a"), "kept");
  EXPECT_EQ(disk.AfterKill().ReadFile("a"), "kept lost");
}

TEST(PowerCut, DropsBytesWhoseFirstSyncFailed) {
  FakeFileSystem disk;
  disk.Put("a", "");
  const auto file = disk.Open("a", OpenMode::kUpdate);
  file->Write(0, {"ab"});
  disk.FailEvery(FakeFileSystem::Operation::kSync, EIO);
  EXPECT_THROW(file->Sync(), FileError);
  disk.fault = nullptr;
  file->Sync();
  EXPECT_EQ(disk.AfterPowerCut().ReadFile("a"), std::string(2, '\0'));
}

TEST(PowerCut, LeavesAReplacedFileOldOrNew) {
  FakeFileSystem disk;
  Random luck(1);
  disk.Put("a", "old");
  disk.after_each_operation = [&] { EXPECT_THAT(disk.AfterPowerCut(&luck).ReadFile("a"), AnyOf("old", "newer")); };
  disk.ReplaceFile("a", "newer");
  EXPECT_EQ(disk.AfterPowerCut().ReadFile("a"), "newer");
}

TEST(Paths, SplitAndJoin) {
  EXPECT_EQ(DirectoryOf("a/b/c"), "a/b");
  EXPECT_EQ(DirectoryOf("/c"), "/");
  EXPECT_EQ(DirectoryOf("c"), ".");
  EXPECT_EQ(NameOf("a/b"), "b");
  EXPECT_EQ(NameOf("b"), "b");
  EXPECT_EQ(JoinPath("/", "c"), "/c");
  EXPECT_EQ(JoinPath(".", "c"), "c");
}

}  // namespace
}  // namespace ketch
