#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "ketch/base/byte_buffer.h"
#include "ketch/base/bytes.h"
#include "ketch/base/clock.h"
#include "ketch/containers/element.h"
#include "ketch/rdb/rdb_format.h"

namespace ketch {

// A run of RDB bytes in the making. Writing only copies, and notes which strings are long enough to compress, so that
// the costly part can happen later and on another thread.
class RdbOutput {
 public:
  size_t size() const { return bytes_.size(); }
  size_t memory() const { return bytes_.capacity() + long_strings_.capacity() * sizeof(LongString); }

  // Valid RDB as it is, with no string compressed.
  std::string_view bytes() const { return bytes_.view(); }

  // The same, with each string compressed that gains by it. The view may be of `scratch`.
  std::string_view Compressed(ByteBuffer& scratch) const;

  void WriteBytes(std::string_view bytes) { bytes_.Append(bytes); }

  // A little-endian number, an opcode or a type.
  template <typename Value>
  void Write(Value value) {
    char* const out = bytes_.Reserve(sizeof value);
    Store(out, value);
    bytes_.Commit(out + sizeof value);
  }

  void WriteTime(Time time) { Write(UnixMilliseconds(time)); }
  void WriteLength(uint64_t length);
  void WriteString(Element string);

  void Reserve(size_t size) { bytes_.Reserve(size); }
  void Clear();

 private:
  struct LongString {
    size_t end;
    size_t size;
  };

  void WriteInteger(int64_t integer);
  void WriteText(std::string_view text);

  ByteBuffer bytes_;
  std::vector<LongString> long_strings_;
};

}  // namespace ketch
