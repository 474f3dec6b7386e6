#pragma once

#include <cstdint>

namespace ketch {

// The number digits * 10^exponent.
struct Decimal {
  uint64_t digits;
  int exponent;
};

// Grisu2, from Florian Loitsch, "Printing Floating-Point Numbers Quickly and Accurately with Integers" (2010). The
// result always reads back as `value`, which must be finite and above zero. For about one double in a thousand it is
// not the shortest that does, so std::to_chars cannot stand in for it where the text has to be Redis's.
Decimal Grisu2(double value);

}  // namespace ketch
