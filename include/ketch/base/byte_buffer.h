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

  // Returns room for at least `size` more bytes, whatever the ceiling. Write to it, then call Commit with the end of
  // what was written.
  char* Reserve(size_t size) {
    if (room() < size) [[unlikely]] {
      Grow(size);
    }
    return end_;
  }
  void Commit(char* end) {
    KETCH_DEBUG_ASSERT(end >= end_ && end <= limit_);
    end_ = end;
  }

  // `write` gets room for at least `size` bytes, and returns the end of what it has put there.
  template <typename Write>
  [[gnu::always_inline]] void AppendWith(size_t size, Write write) {
    if (room() >= size || GrowBelowCeiling(size)) [[likely]] {
      Commit(write(end_));
    }
  }
  void Append(std::string_view bytes) {
    AppendWith(bytes.size(), [bytes](char* out) { return CopyBytes(out, bytes); });
  }

  // It may pass the ceiling, and so never throws.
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
    if (empty() && capacity() > keep) Release();
  }

  // A buffer that would have to grow beyond its ceiling overflows instead. Zero is no ceiling.
  size_t ceiling() const { return ceiling_; }
  void set_ceiling(size_t ceiling) { ceiling_ = ceiling; }

  // Gives the memory back, and ignores all that is added from now on. So a writer that must not be stopped halfway can
  // go on to its end.
  void Overflow();
  bool overflowed() const { return overflowed_; }

  // For a writer that may be stopped: an append that the buffer would ignore throws Interruption instead.
  struct Interruption {};
  void set_interrupting(bool interrupting) { interrupting_ = interrupting; }

  void swap(ByteBuffer& other) noexcept {
    std::swap(storage_, other.storage_);
    std::swap(begin_, other.begin_);
    std::swap(end_, other.end_);
    std::swap(limit_, other.limit_);
    std::swap(ceiling_, other.ceiling_);
    std::swap(overflowed_, other.overflowed_);
    std::swap(interrupting_, other.interrupting_);
  }

 private:
  size_t room() const { return static_cast<size_t>(limit_ - end_); }
  void Grow(size_t extra);
  bool GrowBelowCeiling(size_t extra);
  void Release();

  char* storage_ = nullptr;
  char* begin_ = nullptr;
  char* end_ = nullptr;
  char* limit_ = nullptr;
  size_t ceiling_ = 0;
  bool overflowed_ = false;
  bool interrupting_ = false;
};

}  // namespace ketch
