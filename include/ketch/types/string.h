#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <utility>

#include "ketch/base/memory.h"

namespace ketch {

// A string with an allocation of its own: one that is too long to live in its key's entry, or is edited in place.
class String {
 public:
  static constexpr size_t kLargestSize = UINT32_MAX;

  String() = default;
  explicit String(std::string_view bytes) { Assign(bytes); }
  String(String&& other) noexcept
      : data_(std::move(other.data_)),
        size_(std::exchange(other.size_, 0)),
        capacity_(std::exchange(other.capacity_, 0)) {}

  std::string_view view() const { return {data_.get(), size_}; }
  std::span<char> bytes() { return {data_.get(), size_}; }
  size_t size() const { return size_; }
  size_t capacity() const { return capacity_; }
  bool empty() const { return size_ == 0; }

  // `bytes` must not point into this string.
  void Assign(std::string_view bytes);
  void Overwrite(size_t offset, std::string_view bytes);  // Grows as needed, with zeros before `offset`.
  void Append(std::string_view bytes);
  void Reserve(size_t capacity);

  // New bytes are zeros.
  void Resize(size_t size);

  String Clone() const { return String(view()); }
  static std::string_view encoding_name() { return "raw"; }
  size_t MemoryUsage(size_t /*samples*/) const { return capacity_; }
  size_t AllocationCount() const { return 1 + (capacity_ >> 16); }  // Giving pages back is work too.

 private:
  void SetCapacity(size_t capacity);

  Block<char> data_;
  uint32_t size_ = 0;
  uint32_t capacity_ = 0;
};

}  // namespace ketch
