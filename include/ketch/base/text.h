#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ketch {

// Letter case is ASCII's throughout, whatever the locale.
constexpr char ToLower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + ('a' - 'A')) : c; }
constexpr char ToUpper(char c) { return c >= 'a' && c <= 'z' ? static_cast<char>(c - ('a' - 'A')) : c; }
constexpr bool IsDigit(char c) { return c >= '0' && c <= '9'; }
constexpr bool IsSpace(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

std::string ToLower(std::string_view text);
std::string ToUpper(std::string_view text);

constexpr bool EqualsIgnoreCase(std::string_view a, std::string_view b) {
  if (a.size() != b.size()) return false;
  for (size_t i = 0; i < a.size(); ++i) {
    if (ToLower(a[i]) != ToLower(b[i])) return false;
  }
  return true;
}

std::string Concat(std::initializer_list<std::string_view> parts);

template <typename Strings>
std::string Join(const Strings& parts, std::string_view separator) {
  std::string joined;
  for (auto part = parts.begin(); part != parts.end(); ++part) {
    if (part != parts.begin()) joined += separator;
    joined += *part;
  }
  return joined;
}

// "1 key", "2 keys".
std::string Counted(uint64_t count, std::string_view noun);

// The text before its first NUL, as Redis reads the words that it hands to C functions.
constexpr std::string_view UpToNul(std::string_view text) { return text.substr(0, text.find('\0')); }

// Removes white space from both ends.
std::string_view Trim(std::string_view text);

// The pieces between separators, empty ones included.
std::vector<std::string_view> Split(std::string_view text, char separator);

// Splits a line into words as inline commands, config files and the AOF manifest spell them: "double quotes" take
// \n, \r, \t, \b, \a and \xHH, and 'single quotes' take only \'. Returns nothing if a quote is unbalanced, or closes
// in the middle of a word.
std::optional<std::vector<std::string>> SplitWords(std::string_view line);

// Any bytes as one printable word in double quotes, which SplitWords reads back.
std::string Quote(std::string_view bytes);

}  // namespace ketch
