#include "ketch/containers/listpack_entry.h"

#include <cstring>

namespace ketch::listpack_entry {
namespace {

constexpr size_t kLongestTrailer = 5;
constexpr uint8_t kMoreDigits = 0x80;

// The bytes of the body that come before a string. For an integer that is all of them.
size_t HeadSize(uint8_t kind) {
  if (kind < kInteger13) return 1;
  if (kind < kString32) return 2;
  constexpr std::array<uint8_t, 5> kSizes = {5, 3, 4, 5, 9};
  return kSizes[kind - kString32];
}

size_t StringLength(const char* entry) {
  const auto kind = Load<uint8_t>(entry);
  if (kind >= kString6 && kind < kInteger13) return kind - kString6;
  if (kind >= kString12 && kind < kString32) return (size_t{kind} - kString12) << 8 | Load<uint8_t>(entry + 1);
  return kind == kString32 ? Load<uint32_t>(entry + 1) : 0;
}

size_t BodySize(const char* entry) { return HeadSize(Load<uint8_t>(entry)) + StringLength(entry); }

// From two digits up, the format moves to the next width one value earlier than it would have to.
size_t TrailerSize(size_t body_size) {
  if (body_size < 128) return 1;
  size_t digits = 2;
  while (digits < kLongestTrailer && body_size + 1 >= size_t{1} << 7 * digits) ++digits;
  return digits;
}

// Digits of base 128, the most significant first. All the others tell a backward reader to go on.
char* WriteTrailer(char* out, size_t body_size) {
  uint8_t mark = 0;
  for (size_t digit = TrailerSize(body_size); digit-- > 0; mark = kMoreDigits) {
    *out++ = static_cast<char>((body_size >> 7 * digit & 0x7F) | mark);
  }
  return out;
}

int64_t SignExtend(uint64_t value, int bits) { return static_cast<int64_t>(value << (64 - bits)) >> (64 - bits); }
bool FitsInBits(int64_t value, int bits) { return SignExtend(static_cast<uint64_t>(value), bits) == value; }

}  // namespace

Element ReadLarge(const char* entry) {
  const auto kind = Load<uint8_t>(entry);
  if (kind < kString12) return SignExtend(uint64_t{kind} << 8 | Load<uint8_t>(entry + 1), 13);
  if (kind <= kString32) return std::string_view(entry + HeadSize(kind), StringLength(entry));
  if (kind == kInteger16) return int64_t{Load<int16_t>(entry + 1)};
  if (kind == kInteger24) return SignExtend(Load<uint32_t>(entry + 1), 24);  // The fourth byte is the trailer.
  if (kind == kInteger32) return int64_t{Load<int32_t>(entry + 1)};
  return Load<int64_t>(entry + 1);
}

size_t SizeOfLarge(const char* entry) {
  const size_t body_size = BodySize(entry);
  return body_size + TrailerSize(body_size);
}

size_t SizeBefore(const char* end) {
  size_t body_size = 0;
  for (size_t digits = 1;; ++digits) {
    const auto digit = Load<uint8_t>(end - digits);
    body_size |= size_t{digit & 0x7Fu} << 7 * (digits - 1);
    if (digit < kMoreDigits) return body_size + digits;
  }
}

size_t CheckedSize(std::string_view bytes) {
  if (bytes.empty()) return 0;
  const auto kind = Load<uint8_t>(bytes.data());
  if (kind > kInteger64 || HeadSize(kind) > bytes.size()) return 0;
  const size_t body_size = BodySize(bytes.data());
  if (body_size > bytes.size()) return 0;
  std::array<char, kLongestTrailer> buffer;
  const std::string_view trailer(buffer.data(), WriteTrailer(buffer.data(), body_size));
  return bytes.substr(body_size).starts_with(trailer) ? body_size + trailer.size() : 0;
}

Encoded::Encoded(Element element) {
  if (const std::optional<int64_t> integer = element.ToInteger()) {
    SetInteger(*integer);
  } else {
    SetString(element.string());
  }
}

template <typename Number>
void Encoded::SetHead(uint8_t kind, Number number, size_t number_size) {
  Store(head_.data(), kind);
  Store(head_.data() + 1, number);
  head_size_ = 1 + number_size;
}

void Encoded::SetInteger(int64_t integer) {
  if (integer >= 0 && integer < kString6) return SetHead(static_cast<uint8_t>(integer), integer, 0);
  if (FitsInBits(integer, 13)) return SetHead(static_cast<uint8_t>(kInteger13 | (integer >> 8 & 0x1F)), integer, 1);
  if (FitsInBits(integer, 16)) return SetHead(kInteger16, integer, 2);
  if (FitsInBits(integer, 24)) return SetHead(kInteger24, integer, 3);
  if (FitsInBits(integer, 32)) return SetHead(kInteger32, integer, 4);
  SetHead(kInteger64, integer);
}

void Encoded::SetString(std::string_view string) {
  string_ = string;
  const auto length = static_cast<uint32_t>(string.size());
  if (length < 1 << 6) return SetHead(static_cast<uint8_t>(kString6 | length), length, 0);
  if (length < 1 << 12) return SetHead(static_cast<uint8_t>(kString12 | length >> 8), length, 1);
  SetHead(kString32, length);
}

size_t Encoded::size() const {
  const size_t body_size = head_size_ + string_.size();
  return body_size + TrailerSize(body_size);
}

char* Encoded::WriteTo(char* out) const {
  out = CopyBytes(CopyBytes(out, {head_.data(), head_size_}), string_);
  return WriteTrailer(out, head_size_ + string_.size());
}

}  // namespace ketch::listpack_entry
