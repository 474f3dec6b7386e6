#pragma once

#include <cstddef>
#include <utility>

namespace ketch {

// A block of zeros that may be gigabytes long, and still never stalls its owner. calloc would clear recycled memory,
// and free would unmap it, in one step each. A large block is instead mapped from the kernel, and is taken and given
// back a chunk at a time.
class ZeroedBlock {
 public:
  // Under a hypervisor that backs memory on first touch, this much takes half a millisecond to fault in. It is a whole
  // number of pages of any size that Linux has.
  static constexpr size_t kChunkSize = size_t{256} << 10;

  ZeroedBlock() = default;
  explicit ZeroedBlock(size_t size);
  ZeroedBlock(ZeroedBlock&& other) noexcept
      : data_(std::exchange(other.data_, nullptr)), size_(std::exchange(other.size_, 0)) {}
  ZeroedBlock& operator=(ZeroedBlock&& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    return *this;
  }
  ~ZeroedBlock();

  template <typename T>
  T* as() const {
    return static_cast<T*>(data_);
  }
  size_t size() const { return size_; }

  // How many whole chunks the block has.
  size_t chunks() const { return size_ / kChunkSize; }

  // Takes the page faults of a chunk that is still all zeros now, so that its first users do not.
  void Warm(size_t chunk) const;

  // Gives a chunk's memory back. It reads as zeros afterwards.
  void Discard(size_t chunk) const;

  // Bytes in all mapped blocks, which the allocator does not know about.
  static size_t MappedBytes();

 private:
  void* data_ = nullptr;
  size_t size_ = 0;
};

}  // namespace ketch
