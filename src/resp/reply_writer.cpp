#include "ketch/resp/reply_writer.h"

#include <algorithm>
#include <array>

namespace ketch {

void ReplyWriter::SignedInteger(int64_t value) {
  if (value >= 0) return AppendHeader(buffer_, ':', static_cast<size_t>(value));
  Line(':', NumberText(value));
}

void ReplyWriter::Line(char kind, std::string_view text) {
  char* out = buffer_.Reserve(text.size() + 3);
  *out++ = kind;
  out = std::transform(text.begin(), text.end(), out, [](char c) { return c == '\r' || c == '\n' ? ' ' : c; });
  buffer_.Commit(EncodeLineEnd(out));
}

void ReplyWriter::Double(double value) { resp3() ? Line(',', NumberText(value)) : Bulk(NumberText(value)); }

void ReplyWriter::Boolean(bool value) { resp3() ? Line('#', value ? "t" : "f") : Integer(value); }

void ReplyWriter::BigNumber(std::string_view digits) { resp3() ? Line('(', digits) : Bulk(digits); }

void ReplyWriter::Verbatim(std::string_view text, std::string_view format) {
  if (!resp3()) return Bulk(text);
  AppendHeader(buffer_, '=', format.size() + 1 + text.size());
  for (const std::string_view part : {format, {":"}, text, {"\r\n"}}) buffer_.Append(part);
}

void ReplyWriter::InsertHeader(Mark mark, void (ReplyWriter::*header)(size_t), size_t count) {
  const size_t end = buffer_.size();
  (this->*header)(count);
  std::array<char, kMaxHeaderSize> line;
  const size_t size = buffer_.view().copy(line.data(), line.size(), end);
  buffer_.Truncate(end);
  buffer_.Insert(static_cast<size_t>(mark), {line.data(), size});
}

void ReplyWriter::InsertBulk(Mark mark, std::string_view bytes) {
  ByteBuffer encoded;
  AppendBulk(encoded, bytes);
  buffer_.Insert(static_cast<size_t>(mark), encoded.view());
}

}  // namespace ketch
