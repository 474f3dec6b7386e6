#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace ketch {

inline constexpr size_t kMaxIntegerLength = 20;
inline constexpr size_t kMaxDoubleLength = 32;

// Accepts only the canonical spelling: no sign but '-', no leading zero, no space. So a text that parses can be
// stored as a number and printed back unchanged.
std::optional<int64_t> ParseInteger(std::string_view text);

// Accepts decimal digits only, leading zeros included.
std::optional<uint64_t> ParseUnsigned(std::string_view text);

// These accept infinities and hexadecimal, and refuse NaN, spaces and values out of range.
std::optional<double> ParseDouble(std::string_view text);
std::optional<long double> ParseLongDouble(std::string_view text);

// Reads the end of a range of scores, for which Redis has other rules: spaces may lead, a value out of range becomes
// an infinity or zero, a NUL ends the text, and an empty text is zero.
std::optional<double> ParseDoubleBound(std::string_view text);

// These write at most kMaxIntegerLength bytes, and return the end of what they wrote.
char* FormatInteger(char* out, int64_t value);
char* FormatUnsigned(char* out, uint64_t value);

// Writes a text that reads back as `value`, in Redis's layout: "3", "0.1", "1e+30", "-inf". It takes at most
// kMaxDoubleLength bytes.
char* FormatDouble(char* out, double value);

// Seventeen decimals without trailing zeros and never an exponent, as INCRBYFLOAT stores its result.
std::string FormatLongDouble(long double value);

// The text of a number, on the stack.
class NumberText {
 public:
  explicit NumberText(int64_t value) : size_(SizeUpTo(FormatInteger(text_.data(), value))) {}
  explicit NumberText(uint64_t value) : size_(SizeUpTo(FormatUnsigned(text_.data(), value))) {}
  explicit NumberText(int value) : NumberText(int64_t{value}) {}
  explicit NumberText(double value) : size_(SizeUpTo(FormatDouble(text_.data(), value))) {}

  std::string_view view() const { return {text_.data(), size_}; }
  operator std::string_view() const { return view(); }  // NOLINT(google-explicit-constructor)

 private:
  size_t SizeUpTo(const char* end) const { return static_cast<size_t>(end - text_.data()); }

  std::array<char, kMaxDoubleLength> text_;
  size_t size_;
};

// These return nothing when the result does not fit.
inline std::optional<int64_t> CheckedAdd(int64_t a, int64_t b) {
  int64_t sum = 0;
  return __builtin_add_overflow(a, b, &sum) ? std::nullopt : std::optional(sum);
}
inline std::optional<int64_t> CheckedMultiply(int64_t a, int64_t b) {
  int64_t product = 0;
  return __builtin_mul_overflow(a, b, &product) ? std::nullopt : std::optional(product);
}

}  // namespace ketch
