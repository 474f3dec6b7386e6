#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <cstdlib>

#include "grisu.h"
#include "ketch/base/bytes.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"

namespace ketch {
namespace {

// The largest long double has 4,933 digits.
constexpr size_t kMaxLongDoubleLength = 5 * 1024;

// Drops the plus sign that std::from_chars does not take. Redis also takes one between a minus and "inf".
std::string_view WithoutPlus(std::string_view text) {
  if (EqualsIgnoreCase(text, "-+inf") || EqualsIgnoreCase(text, "-+infinity")) return "-inf";
  return text.size() > 1 && text[0] == '+' && text[1] != '-' ? text.substr(1) : text;
}

// The C library defines what is a number, but it is slow and needs a terminated copy.
template <typename Float>
std::optional<Float> ParseWithLibrary(std::string_view text, Float (*parse)(const char*, char**)) {
  if (text.empty() || IsSpace(text.front())) return std::nullopt;
  const std::string terminated(text);
  char* end = nullptr;
  errno = 0;
  const Float value = parse(terminated.c_str(), &end);
  const bool out_of_range = errno == ERANGE && (std::isinf(value) || value == 0);
  if (end != terminated.c_str() + terminated.size() || out_of_range || std::isnan(value)) return std::nullopt;
  return value;
}

char* WriteZeros(char* out, int count) { return std::fill_n(out, count, '0'); }

// `point` is the number of digits before the decimal point.
char* WritePositional(char* out, std::string_view digits, int point) {
  const int count = static_cast<int>(digits.size());
  if (point >= count) return WriteZeros(CopyBytes(out, digits), point - count);
  if (point <= 0) return CopyBytes(WriteZeros(CopyBytes(out, "0."), -point), digits);
  out = CopyBytes(out, digits.substr(0, static_cast<size_t>(point)));
  *out++ = '.';
  return CopyBytes(out, digits.substr(static_cast<size_t>(point)));
}

char* WriteScientific(char* out, std::string_view digits, int exponent) {
  out = CopyBytes(WritePositional(out, digits, 1), exponent < 0 ? "e-" : "e+");
  return CopyBytes(out, NumberText(std::abs(exponent)));
}

}  // namespace

std::optional<double> ParseDouble(std::string_view text) {
  const std::string_view plain = WithoutPlus(text);
  double value = 0;
  const auto [end, error] = std::from_chars(plain.begin(), plain.end(), value);
  if (error == std::errc() && end == plain.end() && !std::isnan(value)) return value;
  return ParseWithLibrary(text, std::strtod);
}

std::optional<long double> ParseLongDouble(std::string_view text) {
  return text.size() < kMaxLongDoubleLength ? ParseWithLibrary(text, std::strtold) : std::nullopt;
}

std::optional<double> ParseDoubleBound(std::string_view text) {
  text = WithoutPlus(UpToNul(text));
  double value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc() || end != text.end()) {
    const std::string terminated(text);
    char* rest = nullptr;
    value = std::strtod(terminated.c_str(), &rest);
    if (*rest != '\0') return std::nullopt;
  }
  return std::isnan(value) ? std::nullopt : std::optional(value);
}

char* FormatDouble(char* out, double value) {
  if (std::isnan(value)) return CopyBytes(out, "nan");
  if (std::signbit(value)) *out++ = '-';
  value = std::fabs(value);
  if (std::isinf(value)) return CopyBytes(out, "inf");
  if (value <= 0x1p62) {
    const auto whole = static_cast<int64_t>(value);
    if (static_cast<double>(whole) == value) return FormatInteger(out, whole);
  }

  const Decimal decimal = Grisu2(value);
  const NumberText digits(decimal.digits);
  const int point = static_cast<int>(digits.view().size()) + decimal.exponent;
  // Redis pads with up to seven zeros and gives up to six decimals. It gives more only between 0.001 and 10,000.
  const bool positional = (decimal.exponent >= -6 && decimal.exponent <= 7) || std::abs(point - 1) < 4;
  return positional ? WritePositional(out, digits, point) : WriteScientific(out, digits, point - 1);
}

std::string FormatLongDouble(long double value) {
  std::array<char, kMaxLongDoubleLength> buffer;
  const int size = std::snprintf(buffer.data(), buffer.size(), "%.17Lf", value);
  std::string_view text(buffer.data(), static_cast<size_t>(size));
  if (std::isfinite(value)) {
    text = text.substr(0, text.find_last_not_of('0') + 1);
    if (text.ends_with('.')) text.remove_suffix(1);
  }
  return std::string(text == "-0" ? "0" : text);
}

}  // namespace ketch
