#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <string>
#include <string_view>

#include "ketch/base/byte_buffer.h"
#include "ketch/base/bytes.h"
#include "ketch/base/clock.h"
#include "ketch/rdb/rdb_format.h"

namespace ketch {

// Decodes the lengths, numbers and strings of an RDB file or a DUMP payload, of which only a part may be at hand.
// Malformed bytes throw Damage.
class RdbInput {
 public:
  static constexpr uint64_t kUnknownSize = UINT64_MAX;

  // Thrown when what is being read goes on beyond the part at hand. Read it again once there is more.
  struct Starved {
    uint64_t wanted_end;
  };

  explicit RdbInput(uint64_t total_size) : total_size_(total_size) {}

  // Goes on in `part`, which begins at `offset` of the whole.
  void Show(std::string_view part, uint64_t offset) {
    rest_ = part;
    part_end_ = offset + part.size();
  }

  uint64_t offset() const { return part_end_ - rest_.size(); }
  bool at_end() const { return offset() == total_size_; }

  std::string_view ReadBytes(uint64_t size) {
    if (size > rest_.size()) [[unlikely]] {
      RunOut(size);
    }
    const std::string_view bytes(rest_.data(), size);
    rest_.remove_prefix(size);
    return bytes;
  }

  // Little-endian.
  template <typename Number>
  Number Read() {
    return Load<Number>(ReadBytes(sizeof(Number)).data());
  }

  Time ReadTime() { return FromUnixMilliseconds(Read<int64_t>()); }

  uint64_t ReadLength() { return FinishLength(Read<uint8_t>()); }

  // The view is valid while the part is, and until ForgetStrings.
  std::string_view ReadString() {
    const auto first = Read<uint8_t>();
    return first < rdb::kStringInteger8 ? ReadBytes(FinishLength(first)) : ExpandString(first);
  }
  void ForgetStrings() { expanded_count_ = 0; }

  // For how many of `count` announced items to size a dict, so that its table is no larger than the bytes left justify.
  size_t Plausible(uint64_t count) const;

  [[noreturn]] void Fail(const std::string& reason) const;

 private:
  uint64_t FinishLength(uint8_t first) { return first < rdb::kLength14 ? first : FinishLongLength(first); }
  uint64_t FinishLongLength(uint8_t first);
  std::string_view ExpandString(uint8_t form);
  std::string_view Decompress(ByteBuffer& into);
  [[noreturn]] void RunOut(uint64_t size) const;

  uint64_t total_size_;
  uint64_t part_end_ = 0;
  std::string_view rest_;
  std::deque<ByteBuffer> expanded_;
  size_t expanded_count_ = 0;
};

}  // namespace ketch
