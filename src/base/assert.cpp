#include "ketch/base/assert.h"

#include <cstdlib>

#include "ketch/base/log.h"

namespace ketch {

void AssertionFailed(const char* condition, const char* file, int line) {
  LogWarning("Ketch stops, because `{}` does not hold at {}:{}. This is a bug: please report it.", condition, file,
             line);
  std::abort();
}

}  // namespace ketch
