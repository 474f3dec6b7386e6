#include "ketch/dispatch/arguments.h"

#include <fmt/core.h>

#include "ketch/base/numbers.h"

namespace ketch {

int64_t ToInteger(Bytes word, std::string_view error) {
  const std::optional<int64_t> value = ParseInteger(word);
  if (!value) Fail(error);
  return *value;
}

int64_t ToIntegerIn(Bytes word, int64_t min, int64_t max, std::string_view error) {
  const int64_t value = ToInteger(word, error.empty() ? kNotAnInteger : error);
  if (value >= min && value <= max) return value;
  if (!error.empty()) Fail(error);
  Fail(fmt::format("ERR value is out of range, value must between {} and {}", min, max));
}

double ToDouble(Bytes word, std::string_view error) {
  const std::optional<double> value = ParseDouble(word);
  if (!value) Fail(error);
  return *value;
}

}  // namespace ketch
