#include "ketch/types/string.h"

#include <algorithm>

#include "ketch/base/assert.h"
#include "ketch/base/bytes.h"

namespace ketch {

void String::Assign(std::string_view bytes) {
  if (bytes.size() > capacity_ || bytes.size() < capacity_ / 4 * 3) {
    data_.reset();
    SetCapacity(bytes.size());
  }
  CopyBytes(data_.get(), bytes);
  size_ = static_cast<uint32_t>(bytes.size());
}

void String::Overwrite(size_t offset, std::string_view bytes) {
  if (offset + bytes.size() > size_) Resize(offset + bytes.size());
  CopyBytes(data_.get() + offset, bytes);
}

void String::Append(std::string_view bytes) {
  Reserve(size_ + bytes.size());
  CopyBytes(data_.get() + size_, bytes);
  size_ += static_cast<uint32_t>(bytes.size());
}

void String::Reserve(size_t capacity) {
  if (capacity > capacity_) SetCapacity(capacity);
}

void String::Resize(size_t size) {
  // The allocator's size classes are spaced geometrically, and that alone keeps repeated appends linear.
  Reserve(size);
  if (size > size_) std::fill(data_.get() + size_, data_.get() + size, '\0');
  size_ = static_cast<uint32_t>(size);
}

void String::SetCapacity(size_t capacity) {
  KETCH_ASSERT(capacity <= kLargestSize);
  capacity_ = static_cast<uint32_t>(std::min(GoodAllocationSize(std::max<size_t>(capacity, 1)), kLargestSize));
  data_.reset(static_cast<char*>(Reallocate(data_.release(), capacity_)));
}

}  // namespace ketch
