#include "shared_buffer.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace ketch::replication {

SharedBuffer::Reader::Reader(SharedBuffer& buffer, uint64_t offset) : buffer_(buffer), offset_(offset) {
  KETCH_ASSERT(offset >= buffer.begin() && offset <= buffer.end());
  buffer_.readers_.push_back(this);
}

SharedBuffer::Reader::~Reader() { std::erase(buffer_.readers_, this); }

size_t SharedBuffer::Reader::Fill(ByteBuffer& out, size_t size) {
  if (unread() == 0) return 0;
  const uint64_t start = offset_;
  auto block = std::prev(std::partition_point(buffer_.blocks_.begin(), buffer_.blocks_.end(),
                                              [&](const Block& each) { return each.offset <= start; }));
  for (; unread() > 0 && out.size() < size; ++block) {
    const std::string_view part = block->bytes.view().substr(offset_ - block->offset, size - out.size());
    out.Append(part);
    offset_ += part.size();
  }
  return offset_ - start;
}

void SharedBuffer::Append(std::string_view bytes) {
  // Small enough for the allocator's per-thread cache, since a busy stream takes and frees blocks all the time.
  constexpr size_t kBlockSize = size_t{16} << 10;
  while (!bytes.empty()) {
    if (blocks_.empty() || blocks_.back().bytes.size() >= kBlockSize) {
      blocks_.push_back({end_, {}});
      blocks_.back().bytes.Reserve(kBlockSize);
    }
    ByteBuffer& last = blocks_.back().bytes;
    const std::string_view part = bytes.substr(0, kBlockSize - last.size());
    last.Append(part);
    end_ += part.size();
    bytes.remove_prefix(part.size());
  }
}

void SharedBuffer::Adopt(ByteBuffer bytes) {
  const size_t size = bytes.size();
  blocks_.push_back({end_, std::move(bytes)});
  end_ += size;
}

void SharedBuffer::Trim(size_t keep) {
  uint64_t needed = end_ - std::min(keep, size());
  for (const Reader* reader : readers_) needed = std::min(needed, reader->offset_);
  while (!blocks_.empty() && blocks_.front().offset + blocks_.front().bytes.size() <= needed) blocks_.pop_front();
}

void SharedBuffer::Restart(uint64_t offset) {
  KETCH_ASSERT(readers_.empty());
  blocks_.clear();
  end_ = offset;
}

}  // namespace ketch::replication
