#include "ketch/rdb/rdb_input.h"

#include <liblzf/lzf.h>

#include <algorithm>

#include "ketch/base/numbers.h"
#include "ketch/rdb/damage.h"

namespace ketch {

size_t RdbInput::Plausible(uint64_t count) const {
  constexpr uint64_t kTrustInAStream = uint64_t{64} << 20;
  return std::min(count, (total_size_ == kUnknownSize ? kTrustInAStream : total_size_ - offset()) / sizeof(void*));
}

void RdbInput::Fail(const std::string& reason) const { throw Damage(offset(), reason); }

void RdbInput::RunOut(uint64_t size) const {
  if (size > total_size_ - offset()) Fail("the data ends too early");
  throw Starved{offset() + size};
}

uint64_t RdbInput::FinishLongLength(uint8_t first) {
  if (first < rdb::kLength32) return (uint64_t{first} - rdb::kLength14) << 8 | Read<uint8_t>();
  if (first == rdb::kLength32) return SwapBytes(Read<uint32_t>());
  if (first == rdb::kLength64) return SwapBytes(Read<uint64_t>());
  Fail("a length has an unknown form");
}

std::string_view RdbInput::ExpandString(uint8_t form) {
  if (expanded_count_ == expanded_.size()) expanded_.emplace_back();
  ByteBuffer& buffer = expanded_[expanded_count_++];
  buffer.Clear();
  buffer.ReleaseIfEmpty(size_t{64} << 10);
  const auto print = [&](int64_t integer) {
    buffer.Commit(FormatInteger(buffer.Reserve(kMaxIntegerLength), integer));
    return buffer.view();
  };
  if (form == rdb::kStringInteger8) return print(Read<int8_t>());
  if (form == rdb::kStringInteger16) return print(Read<int16_t>());
  if (form == rdb::kStringInteger32) return print(Read<int32_t>());
  if (form == rdb::kStringLzf) return Decompress(buffer);
  Fail("a string has an unknown form");
}

std::string_view RdbInput::Decompress(ByteBuffer& into) {
  // LZF's longest copy yields 264 bytes from 3.
  constexpr uint64_t kBestRatio = 88;
  const uint64_t packed_size = ReadLength();
  const uint64_t size = ReadLength();
  if (size == 0 || std::max(size, packed_size) > UINT32_MAX || size > packed_size * kBestRatio) {
    Fail("a compressed string has an impossible size");
  }
  const std::string_view packed = ReadBytes(packed_size);
  char* const room = into.Reserve(size);
  if (lzf_decompress(packed.data(), static_cast<unsigned>(packed_size), room, static_cast<unsigned>(size)) != size) {
    Fail("a compressed string does not decompress to its size");
  }
  into.Commit(room + size);
  return into.view();
}

}  // namespace ketch
