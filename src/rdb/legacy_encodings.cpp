#include "ketch/rdb/legacy_encodings.h"

#include "ketch/rdb/damage.h"
#include "ketch/rdb/rdb_input.h"

namespace ketch {
namespace {

constexpr uint8_t kEnd = 0xFF;

// Converted entries are at most half as long again, and a listpack's size has 32 bits.
constexpr size_t kLargestInput = size_t{1} << 31;

void Require(bool condition) {
  if (!condition) throw Damage(0, "malformed");
}

// Both encodings spell a size as one byte, or as 0xFE and 32 bits.
uint64_t FinishSize(RdbInput& in, uint8_t first) {
  Require(first != kEnd);
  return first == 0xFE ? in.Read<uint32_t>() : first;
}

// The top two bits of the first byte choose a string with a length of 6, 14 or 32 bits, or else an integer.
Element ReadZiplistElement(RdbInput& in) {
  const auto kind = in.Read<uint8_t>();
  if (kind < 0x40) return in.ReadBytes(kind);
  if (kind < 0x80) return in.ReadBytes((kind & 0x3FU) << 8 | in.Read<uint8_t>());
  if (kind < 0xC0) return in.ReadBytes(SwapBytes(in.Read<uint32_t>()));
  if (kind == 0xC0) return int64_t{in.Read<int16_t>()};
  if (kind == 0xD0) return int64_t{in.Read<int32_t>()};
  if (kind == 0xE0) return in.Read<int64_t>();
  if (kind == 0xFE) return int64_t{in.Read<int8_t>()};
  if (kind == 0xF0) {
    const int64_t low = in.Read<uint16_t>();
    return low + int64_t{in.Read<int8_t>()} * 0x10000;
  }
  Require(kind > 0xF0 && kind < 0xFE);
  return int64_t{kind - 0xF1};
}

// The total size, the offset of the last entry and the count; then each element after the size of the one before.
void ReadZiplist(RdbInput& in, Listpack& elements) {
  constexpr uint16_t kUnknownCount = 0xFFFF;
  const auto total_size = in.Read<uint32_t>();
  const auto last_offset = in.Read<uint32_t>();
  const auto count = in.Read<uint16_t>();
  uint64_t previous = in.offset();
  uint64_t start = previous;
  for (uint8_t first = 0; (first = in.Read<uint8_t>()) != kEnd; previous = std::exchange(start, in.offset())) {
    Require(FinishSize(in, first) == start - previous);
    elements.Append(ReadZiplistElement(in));
  }
  Require(total_size == in.offset() && last_offset == previous && (count == kUnknownCount || count == elements.size()));
}

// The count; then for each pair the field's size, the field, the value's size, a count of padding, the value, padding.
void ReadZipmap(RdbInput& in, Listpack& elements) {
  constexpr uint8_t kUnknownCount = 0xFE;
  const auto count = in.Read<uint8_t>();
  for (uint8_t first = 0; (first = in.Read<uint8_t>()) != kEnd;) {
    elements.Append(in.ReadBytes(FinishSize(in, first)));
    const uint64_t value_size = FinishSize(in, in.Read<uint8_t>());
    const auto padding = in.Read<uint8_t>();
    elements.Append(in.ReadBytes(value_size));
    in.ReadBytes(padding);
  }
  Require(count == kUnknownCount || count == elements.size() / 2);
}

std::optional<Listpack> Convert(std::string_view bytes, void (*read)(RdbInput&, Listpack&)) {
  if (bytes.size() > kLargestInput) return std::nullopt;
  RdbInput in(bytes.size());
  in.Show(bytes, 0);
  Listpack elements;
  elements.Reserve(bytes.size());
  try {
    read(in, elements);
  } catch (const Damage&) {
    return std::nullopt;
  }
  if (!in.at_end()) return std::nullopt;
  return elements;
}

}  // namespace

std::optional<Listpack> ConvertZiplist(std::string_view bytes) { return Convert(bytes, ReadZiplist); }
std::optional<Listpack> ConvertZipmap(std::string_view bytes) { return Convert(bytes, ReadZipmap); }

}  // namespace ketch
