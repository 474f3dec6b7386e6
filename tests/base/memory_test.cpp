#include "ketch/base/memory.h"

#include <string>
#include <string_view>

#include <gtest/gtest.h>

#include "ketch/base/executor.h"
#include "ketch/base/zeroed_block.h"

namespace ketch {
namespace {

constexpr size_t kLarge = size_t{8} << 20;

TEST(Memory, BlockHasTheGoodSizeForItsRequest) {
  for (const size_t size : {1U, 17U, 1000U, 70'000U}) {
    const Block<void> block(Allocate(size));
    EXPECT_GE(GoodAllocationSize(size), size);
    EXPECT_EQ(AllocationSize(block.get()), GoodAllocationSize(size));
  }
}

TEST(Memory, ReallocationKeepsTheContents) {
  const Block<char> block(static_cast<char*>(Reallocate(AllocateZeroed(100), kLarge)));
  EXPECT_EQ(std::string_view(block.get(), 100), std::string(100, '\0'));
}

TEST(Memory, UseFollowsABlockThatAHelperThreadFrees) {
  const auto worker = StartWorkerThread("test");
  const size_t before = UsedMemory();
  void* const block = Allocate(kLarge);
  EXPECT_GE(UsedMemory(), before + kLarge);
  worker->Post([block] { Free(block); });
  worker->Drain();
  EXPECT_LT(UsedMemory(), before + kLarge / 2);
}

TEST(Memory, UseIncludesMappedBlocks) {
  const size_t before = UsedMemory();
  const ZeroedBlock block(kLarge);
  EXPECT_GE(UsedMemory(), before + kLarge);
}

TEST(Memory, DiscardedChunkReadsAsZeros) {
  const ZeroedBlock block(kLarge);
  char* const bytes = block.as<char>();
  bytes[0] = bytes[ZeroedBlock::kChunkSize] = 'x';
  block.Discard(0);
  EXPECT_EQ(bytes[0], '\0');
  EXPECT_EQ(bytes[ZeroedBlock::kChunkSize], 'x');
}

}  // namespace
}  // namespace ketch
