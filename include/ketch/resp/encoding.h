#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "ketch/base/byte_buffer.h"
#include "ketch/base/numbers.h"

namespace ketch {

inline constexpr size_t kMaxHeaderSize = 1 + kMaxIntegerLength + 2;

inline char* EncodeLineEnd(char* out) { return CopyBytes(out, "\r\n"); }

// Writes a line such as "*3\r\n", and returns its end.
inline char* EncodeHeader(char* out, char kind, size_t count) {
  *out++ = kind;
  if (count >= 100) return EncodeLineEnd(FormatUnsigned(out, count));
  if (count >= 10) *out++ = static_cast<char>('0' + count / 10);
  *out++ = static_cast<char>('0' + count % 10);
  return EncodeLineEnd(out);
}

inline void AppendHeader(ByteBuffer& buffer, char kind, size_t count) {
  buffer.AppendWith(kMaxHeaderSize, [=](char* out) { return EncodeHeader(out, kind, count); });
}

inline void AppendBulk(ByteBuffer& buffer, std::string_view bytes) {
  buffer.AppendWith(kMaxHeaderSize + bytes.size() + 2, [bytes](char* out) {
    return EncodeLineEnd(CopyBytes(EncodeHeader(out, '$', bytes.size()), bytes));
  });
}

// How many bytes AppendRequest takes.
inline size_t RequestSize(std::span<const std::string_view> words) {
  const auto header_size = [](size_t count) {
    size_t size = 4;
    while ((count /= 10) > 0) ++size;
    return size;
  };
  size_t size = header_size(words.size());
  for (const std::string_view word : words) size += header_size(word.size()) + word.size() + 2;
  return size;
}

// Encodes a command as a client sends it.
inline void AppendRequest(ByteBuffer& buffer, std::span<const std::string_view> words) {
  AppendHeader(buffer, '*', words.size());
  for (const std::string_view word : words) AppendBulk(buffer, word);
}

}  // namespace ketch
