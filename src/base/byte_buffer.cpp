#include "ketch/base/byte_buffer.h"

#include <algorithm>
#include <cstring>

namespace ketch {

void ByteBuffer::Insert(size_t position, std::string_view bytes) {
  if (overflowed_) return;
  char* const end = Reserve(bytes.size());
  KETCH_ASSERT(position <= size());
  std::copy_backward(begin_ + position, end, end + bytes.size());
  CopyBytes(begin_ + position, bytes);
  Commit(end + bytes.size());
}

void ByteBuffer::Overflow() {
  overflowed_ = true;
  Release();
}

void ByteBuffer::Release() {
  Free(storage_);
  storage_ = begin_ = end_ = limit_ = nullptr;
}

bool ByteBuffer::GrowBelowCeiling(size_t extra) {
  constexpr size_t kMostUnusedRoom = 64;  // A writer asks for room for the longest number that it might write.
  if (ceiling_ != 0 && size() + extra > ceiling_ + kMostUnusedRoom) Overflow();
  if (overflowed_ && interrupting_) throw Interruption();
  if (!overflowed_) Grow(extra);
  return !overflowed_;
}

void ByteBuffer::Grow(size_t extra) {
  constexpr size_t kSmallest = 256;
  const size_t used = size();
  const auto consumed = static_cast<size_t>(begin_ - storage_);

  // Sliding down is paid for by the consumed bytes, so a slow consumer cannot make appending quadratic.
  if (consumed >= used && used + extra <= capacity()) {
    std::memcpy(storage_, begin_, used);
  } else {
    const size_t new_capacity = GoodAllocationSize(std::max({kSmallest, used + extra, 2 * used}));
    auto* const storage = static_cast<char*>(Allocate(new_capacity));
    CopyBytes(storage, view());
    Free(std::exchange(storage_, storage));
    limit_ = storage + new_capacity;
  }
  begin_ = storage_;
  end_ = storage_ + used;
}

}  // namespace ketch
