#include "support/seeded_test.h"

#include <cstdlib>
#include <iostream>

#include "ketch/base/numbers.h"

namespace ketch {
namespace {

uint64_t ChosenSeed() {
  const char* text = std::getenv("KETCH_SEED");
  return text == nullptr ? 1 : ParseUnsigned(text).value();
}

}  // namespace

SeededTest::SeededTest() : seed_(ChosenSeed()), random_(seed_) {}

SeededTest::~SeededTest() {
  if (HasFailure()) std::cerr << "Replay this failure with KETCH_SEED=" << seed_ << '\n';
}

std::string SeededTest::RandomBytes(size_t max_size) {
  std::string bytes(random_.Below(max_size + 1), '\0');
  for (char& byte : bytes) byte = static_cast<char>(random_.Next());
  return bytes;
}

}  // namespace ketch
