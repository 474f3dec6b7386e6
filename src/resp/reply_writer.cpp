#include "ketch/resp/reply_writer.h"

#include <algorithm>

namespace ketch {

void ReplyWriter::SignedInteger(int64_t value) {
  if (value >= 0) return AppendHeader(buffer_, ':', static_cast<size_t>(value));
  Line(':', NumberText(value));
}

void ReplyWriter::Line(char kind, std::string_view text) {
  buffer_.AppendWith(text.size() + 3, [=](char* out) {
    *out++ = kind;
    return EncodeLineEnd(
        std::transform(text.begin(), text.end(), out, [](char c) { return c == '\r' || c == '\n' ? ' ' : c; }));
  });
}

void ReplyWriter::Double(double value) { Decimal(NumberText(value)); }

void ReplyWriter::Decimal(std::string_view digits) { resp3() ? Line(',', digits) : Bulk(digits); }

void ReplyWriter::Boolean(bool value) { resp3() ? Line('#', value ? "t" : "f") : Integer(value); }

void ReplyWriter::BigNumber(std::string_view digits) { resp3() ? Line('(', digits) : Bulk(digits); }

void ReplyWriter::Verbatim(std::string_view text, std::string_view format) {
  if (!resp3()) return Bulk(text);
  AppendHeader(buffer_, '=', format.size() + 1 + text.size());
  for (const std::string_view part : {format, {":"}, text, {"\r\n"}}) buffer_.Append(part);
}

void ReplyWriter::InsertHeader(Mark mark, void (ReplyWriter::*header)(size_t), size_t count) {
  ByteBuffer encoded;
  (ReplyWriter(encoded, protocol_).*header)(count);
  buffer_.Insert(static_cast<size_t>(mark), encoded.view());
}

void ReplyWriter::InsertBulk(Mark mark, std::string_view bytes) {
  ByteBuffer encoded;
  AppendBulk(encoded, bytes);
  buffer_.Insert(static_cast<size_t>(mark), encoded.view());
}

}  // namespace ketch
