#include "ketch/base/zeroed_block.h"

#include <sys/mman.h>

#include <atomic>

#include "ketch/base/memory.h"

namespace ketch {
namespace {

std::atomic<size_t> mapped_bytes;

}  // namespace

ZeroedBlock::ZeroedBlock(size_t size) : size_(size) {
  if (chunks() == 0) {
    data_ = AllocateZeroed(size);
    return;
  }
  data_ = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (data_ == MAP_FAILED) AbortForLackOfMemory(size);
  mapped_bytes += size;
}

ZeroedBlock::~ZeroedBlock() {
  if (chunks() == 0) {
    Free(data_);
  } else {
    munmap(data_, size_);
    mapped_bytes -= size_;
  }
}

void ZeroedBlock::Warm(size_t chunk) const {
  volatile char* const start = as<char>() + chunk * kChunkSize;
  const size_t page_size = PageSize();
  for (size_t offset = 0; offset < kChunkSize; offset += page_size) start[offset] = 0;
}

void ZeroedBlock::Discard(size_t chunk) const { madvise(as<char>() + chunk * kChunkSize, kChunkSize, MADV_DONTNEED); }

size_t ZeroedBlock::MappedBytes() { return mapped_bytes; }

}  // namespace ketch
