#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "ketch/base/byte_buffer.h"
#include "ketch/base/file_system.h"

namespace ketch {

// Reads the bytes [begin, end) of a file from front to back, through a buffer.
class FileWindow {
 public:
  // Small enough that the bytes are still in the processor's cache when they are decoded.
  static constexpr size_t kReadSize = size_t{128} << 10;

  FileWindow(const File& file, uint64_t begin, uint64_t end) : file_(file), offset_(begin), end_(end) {}

  uint64_t offset() const { return offset_; }
  uint64_t remaining() const { return end_ - offset_; }

  // The bytes from offset() on: at least `size` of them, or all that remain. They are valid until the next Peek.
  std::string_view Peek(size_t size);

  // Moves past bytes that Peek has shown.
  void Skip(size_t size) {
    buffer_.Consume(size);
    offset_ += size;
  }

 private:
  const File& file_;
  uint64_t offset_;
  uint64_t end_;
  ByteBuffer buffer_;
};

}  // namespace ketch
