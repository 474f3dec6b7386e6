#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "ketch/base/bytes.h"
#include "ketch/containers/element.h"

// The bytes of one listpack entry, as RDB files have them: a body, then the body's size in a form that reads backwards.
// The first byte of the body tells its kind:
//
//   0iiiiiii               integer of 7 bits, unsigned    10nnnnnn           string with a length of 6 bits
//   110iiiii iiiiiiii      integer of 13 bits             1110nnnn nnnnnnnn  string with a length of 12 bits
//   0xF1, 0xF2, 0xF3, 0xF4 integer of 2, 3, 4, 8 bytes    0xF0               string with a length of 4 bytes
namespace ketch::listpack_entry {

inline constexpr uint8_t kString6 = 0x80;
inline constexpr uint8_t kInteger13 = 0xC0;
inline constexpr uint8_t kString12 = 0xE0;
inline constexpr uint8_t kString32 = 0xF0;
inline constexpr uint8_t kInteger16 = 0xF1;
inline constexpr uint8_t kInteger24 = 0xF2;
inline constexpr uint8_t kInteger32 = 0xF3;
inline constexpr uint8_t kInteger64 = 0xF4;

// These take an entry that is known to be valid. The common small kinds are inline.
Element ReadLarge(const char* entry);
size_t SizeOfLarge(const char* entry);

inline Element Read(const char* entry) {
  const auto kind = Load<uint8_t>(entry);
  if (kind < kString6) return int64_t{kind};
  if (kind < kInteger13) return std::string_view(entry + 1, kind - kString6);
  return ReadLarge(entry);
}

inline size_t SizeAt(const char* entry) {
  const auto kind = Load<uint8_t>(entry);
  if (kind < kString6) return 2;
  if (kind < kInteger13) return size_t{kind} - kString6 + 2;
  return SizeOfLarge(entry);
}

// The size of the entry that ends at `end`.
size_t SizeBefore(const char* end);

// The size of the entry that `bytes` begins with, or 0 if they do not begin with a whole, valid one.
size_t CheckedSize(std::string_view bytes);

// An element in its shortest encoding, ready to be written.
class Encoded {
 public:
  explicit Encoded(Element element);

  size_t size() const;

  // Returns the end of what it wrote.
  char* WriteTo(char* out) const;

 private:
  template <typename Number>
  void SetHead(uint8_t kind, Number number, size_t number_size = sizeof(Number));
  void SetInteger(int64_t integer);
  void SetString(std::string_view string);

  std::array<char, 1 + sizeof(int64_t)> head_;
  size_t head_size_ = 0;
  std::string_view string_;
};

}  // namespace ketch::listpack_entry
