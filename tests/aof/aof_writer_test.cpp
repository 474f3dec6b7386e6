#include "ketch/aof/aof_writer.h"

#include <cerrno>

#include <gmock/gmock.h>

#include "aof/aof_text.h"
#include "support/fake_file_system.h"
#include "support/manual_executor.h"

namespace ketch {
namespace {

using testing::HasSubstr;
using Operation = FakeFileSystem::Operation;

class AofWriterTest : public testing::Test {
 protected:
  AofWriterTest() {
    writer_.Resume([](const std::string& error) { EXPECT_EQ(error, ""); });
    RunAll();
  }

  // Hands over one frame, and returns what it should look like on disk.
  std::string Append(std::string_view key) {
    const std::string command = PlainCommand({"DEL", key});
    writer_.Append(command, offset_ += command.size());
    return Framed(command, clock_.Now());
  }

  void RunAll() {
    while (writer_thread_.RunOne() || syncer_thread_.RunOne() || loop_.RunOne()) {
    }
  }

  void PassASecond() {
    RunAll();
    clock_.Advance(Seconds(1));
    writer_.Tick();
    RunAll();
  }

  bool AllAcknowledged() const { return writer_.status().written_offset == offset_; }
  std::string InKernel() { return disk_.ReadFile(path_); }
  std::string OnDisk() { return disk_.AfterPowerCut().ReadFile(path_); }

  const AofLocation location_ = {"log", "aof"};
  const std::string path_ = "log/aof.1.incr.aof";
  FakeFileSystem disk_;
  FakeClock clock_;
  ManualExecutor loop_, writer_thread_, syncer_thread_;
  AofWriter writer_{
      disk_, std::make_unique<AofFolder>(disk_, location_), {loop_, writer_thread_, syncer_thread_}, clock_, [] {}};
  uint64_t offset_ = 0;
};

TEST_F(AofWriterTest, AcknowledgesOnlyOnceTheKernelHasTheFrame) {
  const std::string frame = Append("a");
  loop_.Drain();
  EXPECT_FALSE(AllAcknowledged());
  RunAll();
  EXPECT_TRUE(AllAcknowledged());
  EXPECT_EQ(InKernel(), frame);
  EXPECT_EQ(writer_.status().size, frame.size());
  EXPECT_EQ(writer_.backlog(), 0);
}

TEST_F(AofWriterTest, OneSyncServesAllWaitingFramesUnderAlways) {
  writer_.set_policy(AppendFsync::kAlways);
  int syncs = 0;
  disk_.fault = [&](Operation operation) { return syncs += operation == Operation::kSync, 0; };
  std::string frames = Append("a");
  frames += Append("b");
  RunAll();
  EXPECT_EQ(OnDisk(), frames);
  EXPECT_EQ(syncs, 1);
  EXPECT_EQ(writer_.status().synced_offset, offset_);
}

TEST_F(AofWriterTest, SyncsEachSecondUnlessToldNeverTo) {
  const std::string frame = Append("a");
  PassASecond();
  EXPECT_EQ(OnDisk(), frame);
  writer_.set_policy(AppendFsync::kNo);
  Append("b");
  PassASecond();
  EXPECT_EQ(OnDisk(), frame);
  EXPECT_EQ(writer_.SyncNow(), "");
  EXPECT_EQ(OnDisk(), InKernel());
}

TEST_F(AofWriterTest, SlowSyncDoesNotHoldUpWrites) {
  for (int second = 0; second < 3; ++second) {
    Append("a");
    writer_.Settle();
    EXPECT_TRUE(AllAcknowledged());
    clock_.Advance(Seconds(1));
    writer_.Tick();
  }
  writer_.Settle();
  EXPECT_EQ(syncer_thread_.pending(), 1);
  EXPECT_EQ(writer_.status().delayed_syncs, 2);
}

TEST_F(AofWriterTest, FailedWriteIsCutBackAndTriedAgain) {
  disk_.longest_write = 7;
  const std::string first = Append("a");
  RunAll();
  disk_.free_space = 20;
  const std::string second = Append("b");
  PassASecond();
  EXPECT_THAT(writer_.status().error, HasSubstr("No space left"));
  EXPECT_FALSE(AllAcknowledged());
  EXPECT_EQ(InKernel(), first);

  disk_.free_space = SIZE_MAX;
  PassASecond();
  EXPECT_EQ(writer_.status().error, "");
  EXPECT_TRUE(AllAcknowledged());
  EXPECT_EQ(InKernel(), first + second);
}

TEST_F(AofWriterTest, FramesSurviveAFailedSync) {
  std::string frames;
  for (const AppendFsync policy : {AppendFsync::kEverySecond, AppendFsync::kAlways}) {
    writer_.set_policy(policy);
    disk_.FailEvery(Operation::kSync, EIO);
    frames += Append("a");
    PassASecond();
    EXPECT_THAT(writer_.status().error, HasSubstr("Input/output error"));
    EXPECT_EQ(AllAcknowledged(), policy == AppendFsync::kEverySecond);

    disk_.fault = nullptr;
    PassASecond();
    EXPECT_EQ(writer_.status().error, "");
    EXPECT_EQ(OnDisk(), frames);
  }
}

TEST_F(AofWriterTest, FramesThatTheKernelDroppedAreNotTakenForSaved) {
  disk_.FailEvery(Operation::kSync, EIO);
  Append("a");
  PassASecond();
  disk_.EvictCache();
  disk_.fault = nullptr;
  PassASecond();
  EXPECT_THAT(writer_.status().error, HasSubstr("The disk lost"));
}

TEST_F(AofWriterTest, StoppingReleasesThoseWhoWaitForABrokenDisk) {
  disk_.free_space = 0;
  Append("a");
  writer_.Stop();
  RunAll();
  EXPECT_TRUE(AllAcknowledged());
  EXPECT_EQ(writer_.status().error, "");
}

TEST_F(AofWriterTest, FolderHasOneOwner) {
  EXPECT_THAT([&] { AofFolder(disk_, location_); },
              testing::ThrowsMessage<OperatorError>(HasSubstr("Another process")));
}

}  // namespace
}  // namespace ketch
