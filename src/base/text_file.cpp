#include "ketch/base/text_file.h"

#include <cstddef>
#include <optional>

namespace ketch {
namespace {

constexpr char32_t kByteOrderMark = 0xfeff;
constexpr char32_t kReplacementCharacter = 0xfffd;

struct WideEncoding {
  char32_t UnitAt(std::string_view bytes) const {
    char32_t unit = 0;
    for (size_t i = 0; i < width; ++i)
      unit = unit << 8 | static_cast<unsigned char>(bytes[big_endian ? i : width - 1 - i]);
    return unit;
  }

  size_t width;
  bool big_endian;
};

// Without a mark, the first character tells: it is ASCII in every file that Ketch reads, and no NUL belongs beside it.
std::optional<WideEncoding> FindWideEncoding(std::string_view bytes) {
  for (const WideEncoding encoding : {WideEncoding{4, false}, {4, true}, {2, false}, {2, true}}) {
    if (bytes.size() < encoding.width) continue;
    const char32_t first = encoding.UnitAt(bytes);
    if (first == kByteOrderMark || (first > 0 && first < 0x80)) return encoding;
  }
  return std::nullopt;
}

void AppendUtf8(std::string& text, char32_t character) {
  if (character > 0x10ffff || (character >= 0xd800 && character < 0xe000)) character = kReplacementCharacter;
  const int trailing = character < 0x80 ? 0 : character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;
  const char32_t lead = trailing == 0 ? 0 : 0xff80U >> trailing;
  text += static_cast<char>(lead | character >> (6 * trailing));
  for (int i = trailing - 1; i >= 0; --i) text += static_cast<char>(0x80 | ((character >> (6 * i)) & 0x3f));
}

std::string ToUtf8(std::string_view bytes, WideEncoding encoding) {
  const auto is_surrogate = [](char32_t unit, char32_t first) { return unit >= first && unit < first + 0x400; };
  std::string text;
  while (bytes.size() >= encoding.width) {
    char32_t character = encoding.UnitAt(bytes);
    bytes.remove_prefix(encoding.width);
    if (is_surrogate(character, 0xd800) && bytes.size() >= encoding.width &&
        is_surrogate(encoding.UnitAt(bytes), 0xdc00)) {
      character = 0x10000 + ((character - 0xd800) << 10) + (encoding.UnitAt(bytes) - 0xdc00);
      bytes.remove_prefix(encoding.width);
    }
    AppendUtf8(text, character);
  }
  if (!bytes.empty()) AppendUtf8(text, kReplacementCharacter);  // The file is cut short, which must not pass unseen.
  return text;
}

}  // namespace

std::string DecodeTextFile(std::string_view bytes) {
  constexpr std::string_view kUtf8Mark = "\xef\xbb\xbf";
  const std::optional<WideEncoding> encoding = FindWideEncoding(bytes);
  const std::string source = encoding ? ToUtf8(bytes, *encoding) : std::string(bytes);
  const bool ends_lines_with_return = source.find('\n') == std::string::npos;

  std::string text;
  for (std::string_view rest = source; !rest.empty();) {
    // Files that have been joined have a mark where each began.
    if (rest.starts_with(kUtf8Mark) && (text.empty() || text.back() == '\n')) {
      rest.remove_prefix(kUtf8Mark.size());
      continue;
    }
    if (rest.starts_with("\r\n")) rest.remove_prefix(1);
    text += ends_lines_with_return && rest.front() == '\r' ? '\n' : rest.front();
    rest.remove_prefix(1);
  }
  return text;
}

}  // namespace ketch
