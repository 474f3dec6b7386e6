#include "ketch/containers/listpack.h"

#include <algorithm>
#include <cstring>
#include <limits>
#include <vector>

#include "ketch/base/assert.h"
#include "ketch/base/memory.h"

namespace ketch {
namespace {

constexpr size_t kLargestSize = std::numeric_limits<uint32_t>::max();

size_t Distance(Listpack::Iterator first, Listpack::Iterator last) {
  return static_cast<size_t>(std::distance(first, last));
}

template <typename Matches>
Listpack::Iterator FindIf(ListpackView listpack, size_t stride, Matches matches) {
  const Listpack::Iterator end = listpack.end();
  Listpack::Iterator place = listpack.begin();
  while (place != end && !matches(*place)) {
    ++place;
    for (size_t skipped = 1; skipped < stride && place != end; ++skipped) ++place;
  }
  return place;
}

}  // namespace

std::optional<ListpackView> ListpackView::Validate(std::string_view bytes) {
  if (bytes.size() < kOverhead || Load<uint32_t>(bytes.data()) != bytes.size() || bytes.back() != kEmpty.back()) {
    return std::nullopt;
  }
  size_t count = 0;
  for (std::string_view rest = bytes.substr(kHeaderSize, bytes.size() - kOverhead); !rest.empty(); ++count) {
    const size_t size = listpack_entry::CheckedSize(rest);
    if (size == 0) return std::nullopt;
    rest.remove_prefix(size);
  }
  const ListpackView view(bytes.data());
  if (view.stored_count() != count && view.stored_count() != kUnknownCount) return std::nullopt;
  return view;
}

size_t ListpackView::Count() const { return Distance(begin(), end()); }

ListpackView::Iterator ListpackView::Seek(size_t index) const {
  const size_t count = size();
  if (index >= count) return end();
  if (index <= count / 2) return std::next(begin(), static_cast<ptrdiff_t>(index));
  return std::prev(end(), static_cast<ptrdiff_t>(count - index));
}

ListpackView::Iterator ListpackView::Find(std::string_view text, size_t stride) const {
  const std::optional<int64_t> integer = Element(text).ToInteger();
  return FindIf(*this, stride, [&](Element element) {
    return element.is_integer() ? integer == element.integer() : EqualBytes(element.string(), text);
  });
}

bool ListpackView::HasRepeats(size_t stride) const {
  std::vector<std::pair<std::optional<int64_t>, std::string_view>> seen;
  FindIf(*this, stride, [&](Element element) {
    const std::optional<int64_t> integer = element.ToInteger();
    seen.emplace_back(integer, integer ? "" : element.string());
    return false;
  });
  std::sort(seen.begin(), seen.end());
  return std::adjacent_find(seen.begin(), seen.end()) != seen.end();
}

Listpack::Listpack(ListpackView source) : ListpackView(source.empty() ? ListpackView() : source) {
  if (!empty()) SetCapacity(bytes().size());
}

Listpack::Listpack(Listpack&& other) noexcept
    : ListpackView(std::exchange(other.data_, kEmpty.data())), capacity_(std::exchange(other.capacity_, 0)) {}

Listpack& Listpack::operator=(Listpack&& other) noexcept {
  Listpack taken(std::move(other));
  std::swap(data_, taken.data_);
  std::swap(capacity_, taken.capacity_);
  return *this;
}

Listpack::~Listpack() {
  if (capacity_ != 0) Free(mutable_data());
}

void Listpack::Reserve(size_t bytes) {
  if (bytes > capacity_) SetCapacity(std::max(bytes, this->bytes().size()));
}

void Listpack::ShrinkToFit() {
  if (GoodAllocationSize(bytes().size()) < capacity_) SetCapacity(bytes().size());
}

void Listpack::SetCapacity(size_t bytes) {
  KETCH_ASSERT(bytes <= kLargestSize);
  const size_t capacity = std::min(GoodAllocationSize(bytes), kLargestSize);
  void* const block = capacity_ == 0 ? std::memcpy(Allocate(capacity), data_, this->bytes().size())
                                     : Reallocate(mutable_data(), capacity);
  data_ = static_cast<char*>(block);
  capacity_ = static_cast<uint32_t>(capacity);
}

void Listpack::StoreCount(size_t count) {
  Store(mutable_data() + kCountOffset, static_cast<uint16_t>(std::min(count, kUnknownCount)));
}

// Turns [first, last) into a gap that the caller must fill with `added_count` entries.
char* Listpack::MakeRoom(Iterator first, Iterator last, size_t added_bytes, size_t added_count) {
  const size_t gap = OffsetOf(first);
  const size_t tail = OffsetOf(last);
  const size_t old_size = bytes().size();
  const size_t new_size = old_size - (tail - gap) + added_bytes;
  const size_t old_count = first == last ? stored_count() : size();
  const size_t new_count = old_count - Distance(first, last) + added_count;

  if (new_size != old_size) {
    if (new_size > capacity_) SetCapacity(std::max(new_size, old_size));
    std::memmove(mutable_data() + gap + added_bytes, data_ + tail, old_size - tail);
    Store(mutable_data(), static_cast<uint32_t>(new_size));
    if (new_size < old_size && new_size < capacity_ / 2) ShrinkToFit();
  }
  if (new_count != old_count) StoreCount(new_count);
  return mutable_data() + gap;
}

Listpack::Iterator Listpack::Splice(Iterator first, Iterator last, Element element) {
  const size_t offset = OffsetOf(first);
  const listpack_entry::Encoded entry(element);
  entry.WriteTo(MakeRoom(first, last, entry.size(), 1));
  return AtOffset(offset);
}

Listpack::Iterator Listpack::Splice(Iterator first, Iterator last, std::span<const Element> elements) {
  const size_t offset = OffsetOf(first);
  size_t added_bytes = 0;
  for (const Element element : elements) added_bytes += EntrySize(element);
  char* out = MakeRoom(first, last, added_bytes, elements.size());
  for (const Element element : elements) out = listpack_entry::Encoded(element).WriteTo(out);
  return AtOffset(offset);
}

void Listpack::AppendRange(ListpackView source, Iterator first, Iterator last) {
  const std::string_view entries = source.bytes().substr(0, source.OffsetOf(last)).substr(source.OffsetOf(first));
  CopyBytes(MakeRoom(end(), end(), entries.size(), Distance(first, last)), entries);
}

}  // namespace ketch
