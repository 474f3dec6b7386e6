#pragma once

#include <algorithm>
#include <cstddef>
#include <string_view>
#include <utility>

#include "ketch/base/assert.h"
#include "ketch/base/bytes.h"
#include "ketch/base/memory.h"

namespace ketch {

// A contiguous queue of bytes: append at the back, consume from the front. Unlike std::string it hands out room that
// it has not zeroed. A call that adds bytes invalidates earlier views.
class ByteBuffer {
 public:
  ByteBuffer() = default;
  ByteBuffer(ByteBuffer&& other) noexcept { swap(other); }
  ByteBuffer& operator=(ByteBuffer&& other) noexcept {
    ByteBuffer(std::move(other)).swap(*this);
    return *this;
  }
  ~ByteBuffer() { Free(storage_); }

  std::string_view view() const { return {begin_, size()}; }
  size_t size() const { return static_cast<size_t>(end_ - begin_); }
  bool empty() const { return begin_ == end_; }
  size_t capacity() const { return static_cast<size_t>(limit_ - storage_); }

  // Returns room for at least `size` more bytes. Write to it, then call Commit with the end of what was written.
  char* Reserve(size_t size) {
    if (static_cast<size_t>(limit_ - end_) < size) [[unlikely]] {
      Grow(size);
    }
    return end_;
  }
  void Commit(char* end) {
    KETCH_DEBUG_ASSERT(end >= end_ && end <= limit_);
    end_ = end;
  }

  void Append(std::string_view bytes) { Commit(CopyBytes(Reserve(bytes.size()), bytes)); }
  void Insert(size_t position, std::string_view bytes);

  // Drops the first `count` bytes.
  void Consume(size_t count) {
    KETCH_DEBUG_ASSERT(count <= size());
    begin_ += count;
    if (empty()) Clear();
  }

  // Keeps only the first `count` bytes.
  void Truncate(size_t count) {
    KETCH_DEBUG_ASSERT(count <= size() || overflowed_);
    end_ = begin_ + std::min(count, size());
  }

  // Drops the bytes and keeps the memory.
  void Clear() { begin_ = end_ = storage_; }

  // Gives the memory back if the buffer is empty and holds more than `keep` bytes of it.
  void ReleaseIfEmpty(size_t keep = 0) {
    if (empty() && capacity() > keep) *this = ByteBuffer();
  }

  // Once it holds `ceiling` bytes, the buffer no longer grows to take more: it drops what it holds, and is good for
  // nothing from then on. That bounds a writer which cannot be interrupted. Zero is no ceiling.
  void set_ceiling(size_t ceiling) { ceiling_ = ceiling; }
  bool overflowed() const { return overflowed_; }

  void swap(ByteBuffer& other) noexcept {
    std::swap(storage_, other.storage_);
    std::swap(begin_, other.begin_);
    std::swap(end_, other.end_);
    std::swap(limit_, other.limit_);
    std::swap(ceiling_, other.ceiling_);
    std::swap(overflowed_, other.overflowed_);
  }

 private:
  void Grow(size_t extra);

  char* storage_ = nullptr;
  char* begin_ = nullptr;
  char* end_ = nullptr;
  char* limit_ = nullptr;
  size_t ceiling_ = 0;
  bool overflowed_ = false;
};

}  // namespace ketch
