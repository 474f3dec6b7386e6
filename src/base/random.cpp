#include "ketch/base/random.h"

#include <sys/random.h>

#include "ketch/base/assert.h"

namespace ketch {

std::string Random::HexDigits(size_t length) {
  std::string digits(length, '0');
  for (char& digit : digits) digit = "0123456789abcdef"[Below(16)];
  return digits;
}

uint64_t SystemEntropy() {
  uint64_t bits = 0;
  KETCH_ASSERT(getentropy(&bits, sizeof bits) == 0);
  return bits;
}

}  // namespace ketch
