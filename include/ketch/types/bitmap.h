#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

// A string's bytes as a row of bits. Bit 0 is the highest bit of the first byte.
namespace ketch {

// The bits from `first` to `last`, both included.
struct BitRange {
  uint64_t first;
  uint64_t last;
};

// `range` must lie within `bytes`.
uint64_t CountSetBits(std::string_view bytes, BitRange range);
std::optional<uint64_t> FindBit(std::string_view bytes, BitRange range, bool bit);

// Each sets the bits that are set
enum class BitOperation {
  kAnd,          // in all sources,
  kOr,           // in any,
  kXor,          // in an odd number,
  kNot,          // in none,
  kOne,          // in exactly one,
  kOnlyFirst,    // in the first and in no other,
  kOnlyOthers,   // not in the first, and in some other,
  kFirstAndAny,  // in the first and in some other.
};

// `result` must be as long as the longest source, and overlap none. Shorter sources count as padded with zeros.
// There is at least one source, and for kNot no more.
void CombineBits(BitOperation operation, std::span<const std::string_view> sources, std::span<char> result);

// What becomes of a value that its field cannot hold.
enum class Overflow { kWrap, kSaturate, kFail };

// An integer of up to 64 bits, or 63 if it is unsigned, that starts at any bit.
struct BitField {
  // The length of the shortest string that holds the field.
  size_t bytes_needed() const { return (offset + width + 7) / 8; }

  // Bits past the end read as zeros.
  int64_t Read(std::string_view bytes) const;

  // `bytes` must hold the field.
  void Write(std::span<char> bytes, int64_t value) const;

  // Brings `value` into the field's range. Returns nothing if it is outside and `overflow` is kFail.
  std::optional<int64_t> Fit(__int128_t value, Overflow overflow) const;

  uint64_t offset = 0;
  unsigned width = 1;
  bool is_signed = false;
};

}  // namespace ketch
