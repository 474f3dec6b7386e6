#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <string_view>
#include <vector>

#include "ketch/base/byte_buffer.h"

namespace ketch::replication {

// The latest part of a stream of bytes, which any number of readers go through at their own pace. However many they
// are, each byte is held once.
class SharedBuffer {
 public:
  // It keeps what it has yet to read from being trimmed, and must not outlive the buffer.
  class Reader {
   public:
    // Requires begin() <= offset <= end().
    Reader(SharedBuffer& buffer, uint64_t offset);
    ~Reader();
    Reader(const Reader&) = delete;
    Reader& operator=(const Reader&) = delete;

    // Appends to `out` until that holds `size` bytes, or there are no more. Returns how many it has read.
    size_t Fill(ByteBuffer& out, size_t size);

    uint64_t unread() const { return buffer_.end_ - offset_; }

   private:
    friend class SharedBuffer;
    SharedBuffer& buffer_;
    uint64_t offset_;
  };

  // Offsets count the bytes of the stream that come before.
  uint64_t begin() const { return blocks_.empty() ? end_ : blocks_.front().offset; }
  uint64_t end() const { return end_; }
  size_t size() const { return end_ - begin(); }

  void Append(std::string_view bytes);

  // Appends without copying.
  void Adopt(ByteBuffer bytes);

  // Frees the blocks that no reader needs, and that hold none of the last `keep` bytes.
  void Trim(size_t keep);

  // Empties the buffer, which must have no readers, and goes on at `offset`.
  void Restart(uint64_t offset);

 private:
  struct Block {
    uint64_t offset;
    ByteBuffer bytes;
  };

  std::deque<Block> blocks_;
  uint64_t end_ = 0;
  std::vector<const Reader*> readers_;
};

}  // namespace ketch::replication
