#pragma once

#include <string>

#include <gtest/gtest.h>

#include "ketch/base/random.h"

namespace ketch {

// The base of random tests. The seed is fixed unless KETCH_SEED gives another, and a failure prints it.
class SeededTest : public testing::Test {
 protected:
  SeededTest();
  ~SeededTest() override;

  bool OneIn(uint64_t odds) { return random_.Below(odds) == 0; }

  // Up to `max_size` bytes of any value.
  std::string RandomBytes(size_t max_size);

  uint64_t seed_;
  Random random_;
};

}  // namespace ketch
