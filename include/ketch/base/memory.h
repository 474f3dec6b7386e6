#pragma once

#include <cstddef>
#include <cstdlib>
#include <memory>
#include <string>
#include <string_view>

namespace ketch {

[[noreturn]] void AbortForLackOfMemory(size_t size);

// These never return null: when the system has no memory left, they abort.
[[nodiscard]] void* Allocate(size_t size);
[[nodiscard]] void* AllocateZeroed(size_t size);
[[nodiscard]] void* Reallocate(void* block, size_t size);
inline void Free(void* block) { std::free(block); }

struct FreeDeleter {
  void operator()(void* block) const { Free(block); }
};

// Owns a block that came from Allocate.
template <typename T>
using Block = std::unique_ptr<T, FreeDeleter>;

// The size that the allocator really gives for a request of `size` bytes. Asking for that much wastes nothing.
size_t GoodAllocationSize(size_t size);

// The usable size of a block from Allocate or new.
size_t AllocationSize(const void* block);

// Bytes that the process has allocated and not freed, by any means and on every counted thread. It is cheap enough to
// ask before each command, and only the loop's thread may ask.
size_t UsedMemory();

// 4 KiB on x86-64, and 4, 16 or 64 KiB on ARM, as the kernel was built.
size_t PageSize();

// All the RAM that there is, whatever limit a container has.
size_t MachineMemory();

// Bytes of the process that are in RAM. It reads a file in /proc.
size_t ResidentMemory();

std::string_view AllocatorName();

// With its release, if it tells one: "jemalloc-5.3.0".
std::string AllocatorRelease();

// The allocator's own account: bytes in blocks, in the pages that hold blocks, and in all pages that it keeps in RAM.
struct AllocatorStats {
  size_t allocated;
  size_t active;
  size_t resident;
};
AllocatorStats ReadAllocatorStats();
std::string DescribeAllocator();

// Gives free pages back to the system now, which otherwise happens within seconds.
void PurgeAllocator();

// The child of a fork must call this: the thread that gives pages back does not survive one.
void ResumeAllocatorAfterFork();

// While it lives, UsedMemory includes what the constructing thread allocates and frees. Every helper thread has one.
class CountedThread {
 public:
  CountedThread();
  ~CountedThread();  // NOLINT(performance-trivially-destructible): only without jemalloc
  CountedThread(const CountedThread&) = delete;
  CountedThread& operator=(const CountedThread&) = delete;
};

}  // namespace ketch
