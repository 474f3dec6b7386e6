#include "ketch/base/memory.h"

#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <fstream>

#include "ketch/base/assert.h"
#include "ketch/base/log.h"
#include "ketch/base/zeroed_block.h"

#ifdef KETCH_JEMALLOC
#include <jemalloc/jemalloc.h>

// The background thread returns free memory to the system, so that the loop does not have to.
const char* malloc_conf = "narenas:1,background_thread:true,max_background_threads:1,dirty_decay_ms:1000";
#else
extern "C" size_t __sanitizer_get_current_allocated_bytes();
extern "C" [[gnu::weak]] void __sanitizer_purge_allocator();  // ThreadSanitizer has none.
#endif

namespace ketch {
namespace {

void* OrAbort(void* block, size_t size) {
  if (block == nullptr) AbortForLackOfMemory(size);
  return block;
}

}  // namespace

void AbortForLackOfMemory(size_t size) {
  LogWarning("Ketch stops, because the system refused it {} more bytes of memory.", size);
  std::abort();
}

void* Allocate(size_t size) { return OrAbort(std::malloc(size), size); }
void* AllocateZeroed(size_t size) { return OrAbort(std::calloc(1, size), size); }
void* Reallocate(void* block, size_t size) { return OrAbort(std::realloc(block, size), size); }

size_t AllocationSize(const void* block) { return malloc_usable_size(const_cast<void*>(block)); }

size_t PageSize() { return static_cast<size_t>(sysconf(_SC_PAGESIZE)); }

size_t MachineMemory() { return static_cast<size_t>(sysconf(_SC_PHYS_PAGES)) * PageSize(); }

size_t ResidentMemory() {
  size_t mapped_pages = 0;
  size_t resident_pages = 0;
  std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages;
  return resident_pages * PageSize();
}

#ifdef KETCH_JEMALLOC

namespace {

// jemalloc counts the bytes that each thread allocates and frees whether we ask or not. Adding up those counters
// covers every library in the process, and adds nothing to the cost of an allocation.
class ThreadCounters {
 public:
  // Modulo 2^64: a thread that frees what another allocated has a negative balance.
  uint64_t Balance() const {
    return __atomic_load_n(allocated_, __ATOMIC_RELAXED) - __atomic_load_n(freed_, __ATOMIC_RELAXED);
  }

 private:
  static const uint64_t* Find(const char* name) {
    uint64_t* counter = nullptr;
    size_t size = sizeof counter;
    KETCH_ASSERT(mallctl(name, &counter, &size, nullptr, 0) == 0);
    return counter;
  }

  const uint64_t* allocated_ = Find("thread.allocatedp");
  const uint64_t* freed_ = Find("thread.deallocatedp");
};

thread_local const ThreadCounters this_thread;

// Helpers end only while the loop's thread waits to join them, so it never reads the counters of a dead thread.
std::array<std::atomic<const ThreadCounters*>, 16> helpers;
std::atomic<uint64_t> balance_of_ended_helpers;

void ReplaceHelper(const ThreadCounters* from, const ThreadCounters* to) {
  KETCH_ASSERT(std::any_of(helpers.begin(), helpers.end(), [&](auto& slot) {
    const ThreadCounters* expected = from;
    return slot.compare_exchange_strong(expected, to);
  }));
}

}  // namespace

CountedThread::CountedThread() { ReplaceHelper(nullptr, &this_thread); }

CountedThread::~CountedThread() {
  ReplaceHelper(&this_thread, nullptr);
  balance_of_ended_helpers += this_thread.Balance();
}

size_t UsedMemory() {
  uint64_t total = this_thread.Balance() + balance_of_ended_helpers + ZeroedBlock::MappedBytes();
  for (const ThreadCounters* helper : helpers) {
    if (helper != nullptr) total += helper->Balance();
  }
  return total;
}

size_t GoodAllocationSize(size_t size) { return nallocx(std::max<size_t>(size, 1), 0); }
std::string_view AllocatorName() { return "jemalloc"; }

std::string AllocatorRelease() {
  const char* version = "";
  size_t size = sizeof(void*);
  mallctl("version", static_cast<void*>(&version), &size, nullptr, 0);
  const std::string text = version;  // "5.3.0-0-g54eaed1d"
  return "jemalloc-" + text.substr(0, text.find('-'));
}

AllocatorStats ReadAllocatorStats() {
  const auto read = [](const char* name) {
    size_t bytes = 0;
    size_t size = sizeof bytes;
    mallctl(name, &bytes, &size, nullptr, 0);
    return bytes + ZeroedBlock::MappedBytes();
  };
  uint64_t epoch = 1;  // Writing it refreshes the figures.
  mallctl("epoch", nullptr, nullptr, &epoch, sizeof epoch);
  return {read("stats.allocated"), read("stats.active"), read("stats.resident")};
}

std::string DescribeAllocator() {
  std::string report;
  malloc_stats_print([](void* text, const char* more) { *static_cast<std::string*>(text) += more; }, &report, nullptr);
  return report;
}

void PurgeAllocator() {
  mallctl(fmt::format("arena.{}.purge", MALLCTL_ARENAS_ALL).c_str(), nullptr, nullptr, nullptr, 0);
}

void ResumeAllocatorAfterFork() {
  bool enabled = true;
  mallctl("background_thread", nullptr, nullptr, &enabled, sizeof enabled);
}

#else

CountedThread::CountedThread() = default;
CountedThread::~CountedThread() = default;
size_t UsedMemory() { return __sanitizer_get_current_allocated_bytes() + ZeroedBlock::MappedBytes(); }
size_t GoodAllocationSize(size_t size) { return size; }
std::string_view AllocatorName() { return "sanitizer"; }
std::string AllocatorRelease() { return std::string(AllocatorName()); }
AllocatorStats ReadAllocatorStats() { return {UsedMemory(), UsedMemory(), ResidentMemory()}; }
std::string DescribeAllocator() { return "Stats not supported for the current allocator"; }
void PurgeAllocator() {
  if (__sanitizer_purge_allocator != nullptr) __sanitizer_purge_allocator();
}
void ResumeAllocatorAfterFork() {}

#endif

}  // namespace ketch
