#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>
#include <type_traits>

namespace ketch {

static_assert(std::endian::native == std::endian::little, "The encodings are read and written in native byte order.");

// Reads a little-endian value at any alignment.
template <typename T>
T Load(const void* from) {
  static_assert(std::is_trivially_copyable_v<T>);
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

// Writes a little-endian value at any alignment.
template <typename T>
void Store(void* to, T value) {
  static_assert(std::is_trivially_copyable_v<T>);
  std::memcpy(to, &value, sizeof value);
}

// Converts between little and big endian.
inline uint32_t SwapBytes(uint32_t value) { return __builtin_bswap32(value); }
inline uint64_t SwapBytes(uint64_t value) { return __builtin_bswap64(value); }

// Copies `from` to a range that it does not overlap, and returns the end of the copy. Most keys and values are
// short, and two overlapping moves copy those in less time than a call to memcpy takes.
inline char* CopyBytes(char* to, std::string_view from) {
  const size_t size = from.size();
  const auto copy_ends = [&](auto width) {
    std::memcpy(to, from.data(), width);
    std::memcpy(to + size - width, from.data() + size - width, width);
  };
  if (size > 32) {
    std::memcpy(to, from.data(), size);
  } else if (size >= 16) {
    copy_ends(std::integral_constant<size_t, 16>{});
  } else if (size >= 8) {
    copy_ends(std::integral_constant<size_t, 8>{});
  } else if (size >= 4) {
    copy_ends(std::integral_constant<size_t, 4>{});
  } else if (size > 0) {
    to[0] = from[0];
    to[size / 2] = from[size / 2];
    to[size - 1] = from[size - 1];
  }
  return to + size;
}

// The same as `a == b`, without the call to memcmp for short strings.
inline bool EqualBytes(std::string_view a, std::string_view b) {
  const size_t size = a.size();
  if (size != b.size()) return false;
  const auto equal_ends = [&]<typename Word>(Word) {
    const size_t last = size - sizeof(Word);
    return ((Load<Word>(a.data()) ^ Load<Word>(b.data())) |
            (Load<Word>(a.data() + last) ^ Load<Word>(b.data() + last))) == 0;
  };
  if (size > 16) return std::memcmp(a.data(), b.data(), size) == 0;
  if (size >= 8) return equal_ends(uint64_t{});
  if (size >= 4) return equal_ends(uint32_t{});
  return size == 0 || (a[0] == b[0] && a[size / 2] == b[size / 2] && a[size - 1] == b[size - 1]);
}

inline constexpr size_t kCacheLineSize = 64;

// Asks the processor to start loading an address. The address need not be valid.
[[gnu::always_inline]] inline void Prefetch(const void* address) { __builtin_prefetch(address); }

// Prefetches every cache line that holds one of the `size` bytes at `address`.
[[gnu::always_inline]] inline void Prefetch(const void* address, size_t size) {
  const auto first = reinterpret_cast<uintptr_t>(address);
  for (size_t offset = 0; offset < size; offset += kCacheLineSize) Prefetch(reinterpret_cast<void*>(first + offset));
  Prefetch(reinterpret_cast<void*>(first + size - 1));
}

}  // namespace ketch
