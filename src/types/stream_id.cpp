#include "ketch/types/stream_id.h"

#include "ketch/base/text.h"

namespace ketch {

std::optional<StreamId> StreamId::Parse(std::string_view text, uint64_t default_sequence) {
  constexpr size_t kLongestText = 127;
  if (text.size() > kLongestText) return std::nullopt;
  text = UpToNul(text);
  const size_t dash = text.find('-');
  const std::optional<uint64_t> milliseconds = ParsePart(text.substr(0, dash));
  const std::optional<uint64_t> sequence = dash == text.npos ? default_sequence : ParsePart(text.substr(dash + 1));
  if (!milliseconds || !sequence) return std::nullopt;
  return StreamId{*milliseconds, *sequence};
}

// As lenient as Redis: white space and a plus sign may lead.
std::optional<uint64_t> StreamId::ParsePart(std::string_view text) {
  while (!text.empty() && IsSpace(text.front())) text.remove_prefix(1);
  if (text.starts_with('+')) text.remove_prefix(1);
  return ParseUnsigned(text);
}

std::optional<StreamId> StreamId::Next() const {
  if (sequence < kMaxPart) return StreamId{milliseconds, sequence + 1};
  if (milliseconds < kMaxPart) return StreamId{milliseconds + 1, 0};
  return std::nullopt;
}

std::optional<StreamId> StreamId::Previous() const {
  if (sequence > 0) return StreamId{milliseconds, sequence - 1};
  if (milliseconds > 0) return StreamId{milliseconds - 1, kMaxPart};
  return std::nullopt;
}

StreamIdText::StreamIdText(StreamId id) {
  char* const dash = FormatUnsigned(text_.data(), id.milliseconds);
  *dash = '-';
  size_ = static_cast<size_t>(FormatUnsigned(dash + 1, id.sequence) - text_.data());
}

}  // namespace ketch
