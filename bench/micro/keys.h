#pragma once

#include <string>
#include <vector>

#include <fmt/core.h>

#include "ketch/base/random.h"

namespace ketch {

// Names of 14 bytes, as in bench/compare.
inline std::vector<std::string> SequentialKeys(size_t count) {
  std::vector<std::string> keys;
  keys.reserve(count);
  for (size_t i = 0; i < count; ++i) keys.push_back(fmt::format("key:{:010}", i));
  return keys;
}

inline std::vector<std::string> RandomKeys(size_t count) {
  Random random(1);
  std::vector<std::string> keys(count);
  for (std::string& key : keys) key = random.HexDigits(14);
  return keys;
}

}  // namespace ketch
