#include "ketch/base/text.h"

#include <algorithm>
#include <charconv>
#include <cstdint>

#include <fmt/core.h>

namespace ketch {
namespace {

constexpr std::string_view kEscapeLetters = "nrtba";
constexpr std::string_view kEscapedBytes = "\n\r\t\b\a";

char TakeFirst(std::string_view& text) {
  const char first = text.front();
  text.remove_prefix(1);
  return first;
}

// `text` starts after the backslash.
char TakeEscape(std::string_view& text) {
  const char letter = TakeFirst(text);
  uint8_t byte = 0;
  if (letter == 'x' && text.size() >= 2 &&
      std::from_chars(text.data(), text.data() + 2, byte, 16).ptr == text.data() + 2) {
    text.remove_prefix(2);
    return static_cast<char>(byte);
  }
  const size_t index = kEscapeLetters.find(letter);
  return index == std::string_view::npos ? letter : kEscapedBytes[index];
}

// `text` starts after the opening quote. Returns whether the quote closes, at the end of a word.
bool TakeQuoted(std::string_view& text, char quote, std::string& word) {
  while (!text.empty()) {
    const char c = TakeFirst(text);
    if (c == quote) return text.empty() || IsSpace(text.front());
    const bool escapes = c == '\\' && !text.empty() && (quote == '"' || text.front() == '\'');
    word += escapes ? TakeEscape(text) : c;
  }
  return false;
}

}  // namespace

std::string ToLower(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = ToLower(c);
  return result;
}

std::string ToUpper(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = ToUpper(c);
  return result;
}

std::string Concat(std::initializer_list<std::string_view> parts) {
  std::string result;
  for (const std::string_view part : parts) result += part;
  return result;
}

std::string Counted(uint64_t count, std::string_view noun) {
  return Concat({std::to_string(count), " ", noun, count == 1 ? "" : "s"});
}

std::string_view Trim(std::string_view text) {
  while (!text.empty() && IsSpace(text.front())) text.remove_prefix(1);
  while (!text.empty() && IsSpace(text.back())) text.remove_suffix(1);
  return text;
}

std::vector<std::string_view> Split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (size_t end = 0; (end = text.find(separator)) != std::string_view::npos; text.remove_prefix(end + 1)) {
    pieces.push_back(text.substr(0, end));
  }
  pieces.push_back(text);
  return pieces;
}

std::optional<std::vector<std::string>> SplitWords(std::string_view line) {
  std::vector<std::string> words;
  while (!(line = Trim(line)).empty()) {
    std::string& word = words.emplace_back();
    while (!line.empty() && !IsSpace(line.front())) {
      const char c = TakeFirst(line);
      if (c != '"' && c != '\'') {
        word += c;
      } else if (!TakeQuoted(line, c, word)) {
        return std::nullopt;
      }
    }
  }
  return words;
}

std::string Quote(std::string_view bytes) {
  std::string quoted = "\"";
  for (const char c : bytes) {
    if (const size_t index = kEscapedBytes.find(c); index != std::string_view::npos) {
      quoted += {'\\', kEscapeLetters[index]};
    } else if (c == '"' || c == '\\') {
      quoted += {'\\', c};
    } else if (c >= ' ' && c <= '~') {
      quoted += c;
    } else {
      quoted += fmt::format("\\x{:02x}", static_cast<uint8_t>(c));
    }
  }
  return quoted + '"';
}

}  // namespace ketch
