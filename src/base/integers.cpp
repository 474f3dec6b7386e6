#include <charconv>

#include "ketch/base/numbers.h"
#include "ketch/base/text.h"

namespace ketch {
namespace {

template <typename Integer>
std::optional<Integer> ParseWhole(std::string_view text) {
  Integer value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc() || end != text.end()) return std::nullopt;
  return value;
}

}  // namespace

std::optional<int64_t> ParseInteger(std::string_view text) {
  const size_t first_digit = text.starts_with('-') ? 1 : 0;
  if (text.size() == first_digit || text.size() > kMaxIntegerLength || !IsDigit(text[first_digit])) return std::nullopt;
  if (text[first_digit] == '0' && text.size() > 1) return std::nullopt;
  return ParseWhole<int64_t>(text);
}

std::optional<uint64_t> ParseUnsigned(std::string_view text) { return ParseWhole<uint64_t>(text); }

char* FormatInteger(char* out, int64_t value) { return std::to_chars(out, out + kMaxIntegerLength, value).ptr; }
char* FormatUnsigned(char* out, uint64_t value) { return std::to_chars(out, out + kMaxIntegerLength, value).ptr; }

}  // namespace ketch
