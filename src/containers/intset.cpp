#include "ketch/containers/intset.h"

#include <array>
#include <cstring>
#include <utility>

#include "ketch/base/bytes.h"

namespace ketch {
namespace {

constexpr size_t kSizeOffset = 4;
constexpr size_t kHeaderSize = 8;
constexpr std::array<char, kHeaderSize> kEmpty = {sizeof(int16_t)};

size_t WidthOf(int64_t value) {
  if (std::in_range<int16_t>(value)) return sizeof(int16_t);
  return std::in_range<int32_t>(value) ? sizeof(int32_t) : sizeof(int64_t);
}

size_t OffsetOf(size_t index, size_t width) { return kHeaderSize + index * width; }

int64_t Read(const char* intset, size_t index, size_t width) {
  const char* const place = intset + OffsetOf(index, width);
  if (width == sizeof(int16_t)) return Load<int16_t>(place);
  return width == sizeof(int32_t) ? Load<int32_t>(place) : Load<int64_t>(place);
}

void Write(char* intset, size_t index, size_t width, int64_t value) {
  std::memcpy(intset + OffsetOf(index, width), &value, width);
}

}  // namespace

Intset::Intset(std::string_view bytes) : block_(static_cast<char*>(Allocate(bytes.size()))) {
  CopyBytes(block_.get(), bytes);
}

std::optional<Intset> Intset::FromBytes(std::string_view bytes) {
  if (bytes.size() < kHeaderSize) return std::nullopt;
  const size_t width = Load<uint32_t>(bytes.data());
  const size_t size = Load<uint32_t>(bytes.data() + kSizeOffset);
  if ((width != 2 && width != 4 && width != 8) || bytes.size() != OffsetOf(size, width)) return std::nullopt;
  for (size_t index = 1; index < size; ++index) {
    if (Read(bytes.data(), index - 1, width) >= Read(bytes.data(), index, width)) return std::nullopt;
  }
  return Intset(bytes);
}

const char* Intset::data() const { return block_ == nullptr ? kEmpty.data() : block_.get(); }
size_t Intset::width() const { return Load<uint32_t>(data()); }
size_t Intset::size() const { return Load<uint32_t>(data() + kSizeOffset); }
std::string_view Intset::bytes() const { return {data(), OffsetOf(size(), width())}; }
int64_t Intset::operator[](size_t index) const { return Read(data(), index, width()); }

size_t Intset::LowerBound(int64_t value) const {
  size_t low = 0;
  for (size_t high = size(); low < high;) {
    const size_t middle = (low + high) / 2;
    if ((*this)[middle] < value) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

bool Intset::Contains(int64_t value) const {
  const size_t index = LowerBound(value);
  return index < size() && (*this)[index] == value;
}

void Intset::Resize(size_t width, size_t size) {
  block_.reset(static_cast<char*>(Reallocate(block_.release(), OffsetOf(size, width))));
  Store(block_.get(), static_cast<uint32_t>(width));
  Store(block_.get() + kSizeOffset, static_cast<uint32_t>(size));
}

// From the last to the first, so that no integer is overwritten before it has been read.
void Intset::Widen(size_t new_width) {
  const size_t old_width = width();
  Resize(new_width, size());
  for (size_t index = size(); index-- > 0;) Write(block_.get(), index, new_width, Read(data(), index, old_width));
}

bool Intset::Add(int64_t value) {
  const size_t index = LowerBound(value);
  const size_t later = size() - index;
  if (later > 0 && (*this)[index] == value) return false;
  if (WidthOf(value) > width()) Widen(WidthOf(value));
  Resize(width(), size() + 1);
  char* const place = block_.get() + OffsetOf(index, width());
  std::memmove(place + width(), place, later * width());
  Write(block_.get(), index, width(), value);
  return true;
}

bool Intset::Remove(int64_t value) {
  const size_t index = LowerBound(value);
  if (index == size() || (*this)[index] != value) return false;
  char* const place = block_.get() + OffsetOf(index, width());
  std::memmove(place, place + width(), (size() - index - 1) * width());
  Resize(width(), size() - 1);
  return true;
}

}  // namespace ketch
