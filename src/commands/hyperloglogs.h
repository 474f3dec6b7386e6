#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "ketch/base/command_error.h"
#include "ketch/types/hyperloglog.h"

// What the two files of HyperLogLog commands share.
namespace ketch {

inline void ExpectSound(bool sound) {
  if (!sound) Fail("INVALIDOBJ Corrupted HLL object detected");
}

// A missing key counts as an empty HyperLogLog.
inline std::string_view AsHyperLogLog(std::optional<std::string_view> string) {
  static const std::string kEmpty = EmptyHyperLogLog();
  if (string && !HasHyperLogLogHeader(*string)) Fail("WRONGTYPE Key is not a valid HyperLogLog string value.");
  return string.value_or(kEmpty);
}

}  // namespace ketch
