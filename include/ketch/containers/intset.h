#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "ketch/base/memory.h"

namespace ketch {

// Integers in ascending order, in the layout of RDB files: the width of each in bytes (32 bits), their number
// (32 bits), and the integers. The width is 2, 4 or 8, and grows when one needs it.
class Intset {
 public:
  static constexpr size_t kMaxSize = size_t{1} << 30;

  Intset() = default;

  // Copies untrusted bytes. Returns nothing unless they are an intset, order included.
  static std::optional<Intset> FromBytes(std::string_view bytes);

  Intset Clone() const { return Intset(bytes()); }

  std::string_view bytes() const;
  size_t size() const;
  bool empty() const { return size() == 0; }
  size_t MemoryUsage() const { return block_ == nullptr ? 0 : AllocationSize(block_.get()); }

  int64_t operator[](size_t index) const;
  bool Contains(int64_t value) const;

  // These say whether they changed anything.
  bool Add(int64_t value);
  bool Remove(int64_t value);

 private:
  explicit Intset(std::string_view bytes);

  const char* data() const;
  size_t width() const;
  size_t LowerBound(int64_t value) const;
  void Resize(size_t width, size_t size);
  void Widen(size_t new_width);

  Block<char> block_;  // Null until the first addition.
};

}  // namespace ketch
