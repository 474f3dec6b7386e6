#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "ketch/base/byte_buffer.h"
#include "ketch/resp/encoding.h"

namespace ketch {

enum class Protocol : uint8_t { kResp2 = 2, kResp3 = 3 };

// Encodes replies. Callers say what a value is, and this class alone knows how each protocol spells it. An aggregate is
// its header followed by as many values as the header announced.
class ReplyWriter {
 public:
  explicit ReplyWriter(ByteBuffer& buffer, Protocol protocol = Protocol::kResp2)
      : buffer_(buffer), protocol_(protocol) {}

  Protocol protocol() const { return protocol_; }
  void set_protocol(Protocol protocol) { protocol_ = protocol; }

  void Ok() { buffer_.Append("+OK\r\n"); }

  // Line breaks in `text` become spaces, so quoted input cannot break the framing. An error begins with its code.
  void Status(std::string_view text) { Line('+', text); }
  void Error(std::string_view text) { Line('-', text); }

  template <std::integral T>
  void Integer(T value) {
    SignedInteger(static_cast<int64_t>(value));
  }
  void Bulk(std::string_view bytes) { AppendBulk(buffer_, bytes); }
  void BulkOrNull(std::optional<std::string_view> bytes) { bytes ? Bulk(*bytes) : Null(); }
  void Double(double value);
  void Decimal(std::string_view digits);  // A double that is text already, perhaps of more digits.
  void Boolean(bool value);
  void BigNumber(std::string_view digits);

  // Text for people to read, such as INFO. `format` has three letters.
  void Verbatim(std::string_view text, std::string_view format = "txt");

  // No value, where a string or where an array would have stood.
  void Null() { buffer_.Append(resp3() ? std::string_view("_\r\n") : "$-1\r\n"); }
  void NullArray() { buffer_.Append(resp3() ? std::string_view("_\r\n") : "*-1\r\n"); }

  void Array(size_t count) { AppendHeader(buffer_, '*', count); }
  void Set(size_t count) { AppendHeader(buffer_, resp3() ? '~' : '*', count); }
  void Push(size_t count) { AppendHeader(buffer_, resp3() ? '>' : '*', count); }
  void Map(size_t pairs) { resp3() ? AppendHeader(buffer_, '%', pairs) : Array(2 * pairs); }

  // Pairs that RESP2 flattens and RESP3 nests, as WITHSCORES gives them. Call Pair before each.
  void PairArray(size_t pairs) { Array(resp3() ? pairs : 2 * pairs); }
  void Pair() {
    if (resp3()) Array(2);
  }

  // A map that RESP2 spells as an array of two-element arrays, as XREAD gives it. Call NestedMapEntry before each key.
  void NestedMap(size_t pairs) { resp3() ? Map(pairs) : Array(pairs); }
  void NestedMapEntry() {
    if (!resp3()) Array(2);
  }

  template <typename Strings>
  void BulkArray(const Strings& strings) {
    Array(strings.size());
    for (const auto& string : strings) Bulk(string);
  }

  // Whether the reply has passed the client's limit, so that nobody will see any of it.
  bool refused() const { return buffer_.overflowed(); }

  // A place in the reply that is being written.
  enum class Mark : size_t {};
  Mark mark() const { return Mark{buffer_.size()}; }
  size_t SizeSince(Mark mark) const { return buffer_.size() - static_cast<size_t>(mark); }
  void Rewind(Mark mark) { buffer_.Truncate(static_cast<size_t>(mark)); }

  // For a count that is known only afterwards: take a mark, write the elements, then
  // InsertHeader(mark, &ReplyWriter::Array, count).
  void InsertHeader(Mark mark, void (ReplyWriter::*header)(size_t), size_t count);
  void InsertBulk(Mark mark, std::string_view bytes);

  // Bytes that a writer of the same protocol has encoded.
  void Encoded(std::string_view bytes) { buffer_.Append(bytes); }

 private:
  bool resp3() const { return protocol_ == Protocol::kResp3; }
  void SignedInteger(int64_t value);
  void Line(char kind, std::string_view text);

  ByteBuffer& buffer_;
  Protocol protocol_;
};

}  // namespace ketch
