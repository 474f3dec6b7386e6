#include "ketch/aof/aof_frame.h"

#include <algorithm>

#include "ketch/base/text.h"
#include "ketch/hashing/crc64.h"

namespace ketch {
namespace {

// Each letter but the K stands for a digit of one field.
constexpr std::string_view kLayout = "#K1 ssssssssssss tttttttttttt pppppppppppppppp cccccccc\r\n";
static_assert(kLayout.size() == FrameLine::kSize);

constexpr size_t kVersionOffset = kLayout.find('1');
constexpr std::string_view kDigits = "0123456789abcdef";

struct Field {
  explicit constexpr Field(char letter) : begin(kLayout.find(letter)), end(kLayout.rfind(letter) + 1) {}

  void Write(std::string& line, uint64_t value) const {
    for (size_t i = end; i > begin; value >>= 4) line[--i] = kDigits[value & 0xf];
  }

  // Anything that is not a digit gives a value that does not write back the same.
  uint64_t Read(std::string_view line) const {
    uint64_t value = 0;
    for (size_t i = begin; i < end; ++i) {
      value = (value << 4) | (static_cast<uint64_t>(IsDigit(line[i]) ? line[i] - '0' : line[i] - 'a' + 10) & 0xf);
    }
    return value;
  }

  size_t begin;
  size_t end;
};

constexpr Field kPayloadSize('s');
constexpr Field kTime('t');
constexpr Field kPayloadCrc('p');
constexpr Field kCheck('c');

}  // namespace

FrameLine FrameLine::For(std::string_view payload, Time time) { return {payload.size(), time, Crc64(payload)}; }

std::optional<FrameLine> FrameLine::Decode(std::string_view text) {
  if (text.size() < kSize) return std::nullopt;
  const FrameLine line = {kPayloadSize.Read(text), FromUnixMilliseconds(static_cast<int64_t>(kTime.Read(text))),
                          kPayloadCrc.Read(text)};
  return text.starts_with(line.Encode()) ? std::optional(line) : std::nullopt;
}

bool FrameLine::CouldBeginWith(std::string_view text) {
  return text.size() < kSize && std::equal(text.begin(), text.end(), kLayout.begin(), [](char actual, char wanted) {
           return wanted >= 'a' ? kDigits.find(actual) != std::string_view::npos : actual == wanted;
         });
}

bool FrameLine::IsOfAnotherVersion(std::string_view text) {
  return text.size() > kVersionOffset && text.starts_with(kLayout.substr(0, kVersionOffset)) &&
         IsDigit(text[kVersionOffset]) && text[kVersionOffset] != kLayout[kVersionOffset];
}

std::string FrameLine::Encode() const {
  std::string line(kLayout);
  kPayloadSize.Write(line, payload_size);
  kTime.Write(line, static_cast<uint64_t>(UnixMilliseconds(time)));
  kPayloadCrc.Write(line, payload_crc);
  kCheck.Write(line, Crc64(std::string_view(line).substr(0, kCheck.begin)));
  return line;
}

bool FrameLine::Matches(std::string_view payload) const {
  return payload.size() == payload_size && Crc64(payload) == payload_crc;
}

}  // namespace ketch
