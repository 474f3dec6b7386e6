#pragma once

#include <cmath>
#include <cstdint>
#include <string>

#include "ketch/base/numbers.h"
#include "ketch/dispatch/arguments.h"

// The arithmetic that strings and hash fields share.
namespace ketch {

inline int64_t Incremented(int64_t value, int64_t increment) {
  const std::optional<int64_t> sum = CheckedAdd(value, increment);
  if (!sum) Fail("ERR increment or decrement would overflow");
  return *sum;
}

inline std::string Incremented(long double value, long double increment) {
  if (!std::isfinite(value + increment)) Fail("ERR increment would produce NaN or Infinity");
  return FormatLongDouble(value + increment);
}

inline long double ToLongDouble(Bytes word, std::string_view error = kNotAFloat) {
  const std::optional<long double> value = ParseLongDouble(word);
  if (!value) Fail(error);
  return *value;
}

}  // namespace ketch
