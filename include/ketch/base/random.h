#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>

namespace ketch {

// A fast generator (SplitMix64) whose seed replays it. It is not for secrets.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  uint64_t Next() {
    uint64_t mixed = state_ += 0x9e3779b97f4a7c15;
    mixed = (mixed ^ (mixed >> 30)) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ (mixed >> 27)) * 0x94d049bb133111eb;
    return mixed ^ (mixed >> 31);
  }

  // A number in [0, bound).
  uint64_t Below(uint64_t bound) { return static_cast<uint64_t>((static_cast<__uint128_t>(Next()) * bound) >> 64); }

  // A number in [0, 1).
  double Fraction() { return static_cast<double>(Next() >> 11) * 0x1p-53; }

  // `length` lower-case hexadecimal digits, as in a run ID.
  std::string HexDigits(size_t length);

  // What std::shuffle and std::sample ask of a generator.
  using result_type = uint64_t;
  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }
  result_type operator()() { return Next(); }

 private:
  uint64_t state_;
};

// Unpredictable bits from the kernel.
uint64_t SystemEntropy();

}  // namespace ketch
