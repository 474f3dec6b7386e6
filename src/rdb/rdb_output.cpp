#include "ketch/rdb/rdb_output.h"

#include <liblzf/lzf.h>

#include <array>
#include <cstring>
#include <utility>

namespace ketch {
namespace {

constexpr size_t kLongestLength = 1 + sizeof(uint64_t);
constexpr size_t kShortestToCompress = 21;

template <typename Number>
char* Put(char* out, uint8_t form, Number number) {
  Store(out, form);
  Store(out + 1, number);
  return out + 1 + sizeof number;
}

char* PutLength(char* out, uint64_t length) {
  if (length < (1 << 6)) {
    *out = static_cast<char>(length);
    return out + 1;
  }
  if (length < (1 << 14))
    return Put(out, static_cast<uint8_t>(rdb::kLength14 | length >> 8), static_cast<uint8_t>(length));
  if (length <= UINT32_MAX) return Put(out, rdb::kLength32, SwapBytes(static_cast<uint32_t>(length)));
  return Put(out, rdb::kLength64, SwapBytes(length));
}

size_t SizeOfLength(uint64_t length) {
  std::array<char, kLongestLength> bytes{};
  return static_cast<size_t>(PutLength(bytes.data(), length) - bytes.data());
}

}  // namespace

void RdbOutput::WriteLength(uint64_t length) { bytes_.Commit(PutLength(bytes_.Reserve(kLongestLength), length)); }

void RdbOutput::WriteString(Element string) {
  if (string.is_integer()) return WriteInteger(string.integer());
  constexpr size_t kLongestInteger32 = 11;
  const auto integer = string.string().size() <= kLongestInteger32 ? string.ToInteger() : std::nullopt;
  if (integer) return WriteInteger(*integer);
  WriteText(string.string());
}

void RdbOutput::WriteInteger(int64_t integer) {
  if (!std::in_range<int32_t>(integer)) return WriteText(NumberText(integer));
  char* const out = bytes_.Reserve(kLongestLength);
  if (std::in_range<int8_t>(integer))
    return bytes_.Commit(Put(out, rdb::kStringInteger8, static_cast<int8_t>(integer)));
  if (std::in_range<int16_t>(integer))
    return bytes_.Commit(Put(out, rdb::kStringInteger16, static_cast<int16_t>(integer)));
  bytes_.Commit(Put(out, rdb::kStringInteger32, static_cast<int32_t>(integer)));
}

void RdbOutput::WriteText(std::string_view text) {
  bytes_.Commit(CopyBytes(PutLength(bytes_.Reserve(kLongestLength + text.size()), text.size()), text));
  if (text.size() >= kShortestToCompress && text.size() <= UINT32_MAX) long_strings_.push_back({size(), text.size()});
}

void RdbOutput::Clear() {
  bytes_.Clear();
  long_strings_.clear();
}

std::string_view RdbOutput::Compressed(ByteBuffer& scratch) const {
  if (long_strings_.empty()) return bytes();
  constexpr size_t kLongestPrefix = 1 + 2 * kLongestLength;
  constexpr size_t kLeastGain = 4;
  scratch.Clear();
  size_t copied = 0;
  for (const auto& [end, size] : long_strings_) {
    const size_t begin = end - size - SizeOfLength(size);
    scratch.Append(bytes().substr(copied, begin - copied));
    char* out = scratch.Reserve(kLongestPrefix + size);
    char* const packed = out + kLongestPrefix;
    const size_t packed_size = lzf_compress(&bytes()[end - size], static_cast<unsigned>(size), packed,
                                            static_cast<unsigned>(size - kLeastGain));
    copied = packed_size == 0 ? begin : end;
    if (packed_size == 0) continue;
    Store(out, rdb::kStringLzf);
    out = PutLength(PutLength(out + 1, packed_size), size);
    std::memmove(out, packed, packed_size);
    scratch.Commit(out + packed_size);
  }
  scratch.Append(bytes().substr(copied));
  return scratch.view();
}

}  // namespace ketch
