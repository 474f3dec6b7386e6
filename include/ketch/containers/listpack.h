#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <iterator>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "ketch/base/bytes.h"
#include "ketch/containers/element.h"
#include "ketch/containers/listpack_entry.h"

namespace ketch {

// A sequence of elements packed into one run of bytes, in the layout of RDB files: the size in bytes (32 bits), the
// number of elements (16 bits), the entries, and 0xFF. A view reads bytes that it does not own.
class ListpackView {
 public:
  // The size of an empty listpack.
  static constexpr size_t kOverhead = 7;

  // A value whose listpack would pass this size takes another encoding, whatever the settings allow.
  static constexpr size_t kLargestSafeSize = size_t{1} << 30;

  class Iterator {
   public:
    using iterator_category = std::bidirectional_iterator_tag;
    using value_type = Element;
    using difference_type = ptrdiff_t;
    using pointer = void;
    using reference = Element;

    Iterator() = default;

    Element operator*() const { return listpack_entry::Read(entry_); }
    Iterator& operator++() { return *this = Iterator(entry_ + listpack_entry::SizeAt(entry_)); }
    Iterator& operator--() { return *this = Iterator(entry_ - listpack_entry::SizeBefore(entry_)); }
    Iterator operator++(int) { return std::exchange(*this, next()); }
    Iterator operator--(int) { return std::exchange(*this, previous()); }
    Iterator next() const { return ++Iterator(*this); }
    Iterator previous() const { return --Iterator(*this); }
    bool operator==(const Iterator&) const = default;

   private:
    friend class ListpackView;
    explicit Iterator(const char* entry) : entry_(entry) {}

    const char* entry_ = nullptr;
  };

  ListpackView() = default;

  // Checks every byte, so that no input can make a later read go astray.
  static std::optional<ListpackView> Validate(std::string_view bytes);

  // `bytes` must be what bytes() gave.
  static ListpackView Trusted(const char* bytes) { return ListpackView(bytes); }

  std::string_view bytes() const { return {data_, Load<uint32_t>(data_)}; }
  bool empty() const { return bytes().size() == kOverhead; }
  size_t size() const { return stored_count() == kUnknownCount ? Count() : stored_count(); }

  Iterator begin() const { return Iterator(data_ + kHeaderSize); }
  Iterator end() const { return Iterator(bytes().end() - 1); }
  Element front() const { return *begin(); }
  Element back() const { return *end().previous(); }

  // Walks from the nearer end. Returns end() for an index past the last.
  Iterator Seek(size_t index) const;

  // Looks at elements 0, stride, 2 * stride and so on. Returns end() if none is `text`.
  Iterator Find(std::string_view text, size_t stride = 1) const;

  // Whether any two of the elements 0, stride, 2 * stride and so on are equal.
  bool HasRepeats(size_t stride = 1) const;

  bool CanGrowBy(size_t added_bytes) const { return bytes().size() + added_bytes <= kLargestSafeSize; }

  // A place as a count of bytes, which stays good while nothing before it changes.
  size_t OffsetOf(Iterator place) const { return static_cast<size_t>(place.entry_ - data_); }
  Iterator AtOffset(size_t offset) const { return Iterator(data_ + offset); }

  // The bytes that an element takes.
  static size_t EntrySize(Element element) { return listpack_entry::Encoded(element).size(); }

 protected:
  static constexpr size_t kHeaderSize = 6;
  static constexpr size_t kCountOffset = 4;
  static constexpr size_t kUnknownCount = 0xFFFF;
  static constexpr std::array<char, kOverhead> kEmpty = {kOverhead, 0, 0, 0, 0, 0, '\xFF'};

  explicit ListpackView(const char* data) : data_(data) {}

  size_t stored_count() const { return Load<uint16_t>(data_ + kCountOffset); }
  size_t Count() const;

  const char* data_ = kEmpty.data();
};

// A listpack that can change. An empty one has no allocation.
//
// Text that spells an integer is stored as that integer. A change ends the life of all iterators and elements but the
// iterator that it returns, so what is put in must not point into the same listpack.
class Listpack : public ListpackView {
 public:
  Listpack() = default;
  explicit Listpack(ListpackView source);  // Copies.
  Listpack(Listpack&& other) noexcept;
  Listpack& operator=(Listpack&& other) noexcept;
  ~Listpack();

  // Edits the caller's bytes in place for as long as its size stays the same, and moves to the heap when that changes.
  static Listpack Borrow(std::span<char> bytes) { return Listpack(bytes.data()); }
  bool borrowed() const { return capacity_ == 0 && data_ != kEmpty.data(); }

  ListpackView view() const { return *this; }

  // Bytes on the heap.
  size_t capacity() const { return capacity_; }
  void Reserve(size_t bytes);
  void ShrinkToFit();

  // Puts `elements` in the place of [first, last), and returns the place where they begin.
  Iterator Splice(Iterator first, Iterator last, std::span<const Element> elements);

  Iterator Insert(Iterator before, Element element) { return Splice(before, before, element); }
  Iterator Insert(Iterator before, std::initializer_list<Element> elements) { return Splice(before, before, elements); }
  Iterator Replace(Iterator place, Element element) { return Splice(place, place.next(), element); }
  void Append(Element element) { Insert(end(), element); }
  void Append(std::initializer_list<Element> elements) { Insert(end(), elements); }

  // Appends [first, last) of another listpack.
  void AppendRange(ListpackView source, Iterator first, Iterator last);

  // These return the place after what they erased.
  Iterator Erase(Iterator first, Iterator last) { return Splice(first, last, {}); }
  Iterator Erase(Iterator first, size_t count = 1) {
    return Erase(first, std::next(first, static_cast<ptrdiff_t>(count)));
  }

 private:
  explicit Listpack(char* borrowed) : ListpackView(borrowed) {}

  char* mutable_data() { return const_cast<char*>(data_); }
  Iterator Splice(Iterator first, Iterator last, Element element);
  char* MakeRoom(Iterator first, Iterator last, size_t added_bytes, size_t added_count);
  void SetCapacity(size_t bytes);
  void StoreCount(size_t count);

  uint32_t capacity_ = 0;  // Zero unless the bytes are ours.
};

}  // namespace ketch
