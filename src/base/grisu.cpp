#include "grisu.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>

namespace ketch {
namespace {

// The number significand * 2^exponent.
struct Binary {
  uint64_t significand;
  int exponent;
};

Binary Normalize(Binary number) {
  const int shift = std::countl_zero(number.significand);
  return {number.significand << shift, number.exponent - shift};
}

constexpr uint64_t RoundedHighHalf(__uint128_t wide) {
  return static_cast<uint64_t>((wide + (uint64_t{1} << 63)) >> 64);
}

Binary Multiply(Binary a, Binary b) {
  return {RoundedHighHalf(__uint128_t{a.significand} * b.significand), a.exponent + b.exponent + 64};
}

// The cached powers are 10^-348, 10^-340 and so on to 10^340. Their choice decides the last digit in close cases.
constexpr int kFirstPower = -348;
constexpr int kPowerStep = 8;
constexpr size_t kPowerCount = 87;

// Steps away from 10^0 with 124 bits. The error of a few hundred steps stays far below the 64 bits that are kept.
constexpr std::array<Binary, kPowerCount> ComputePowersOfTen() {
  constexpr __uint128_t kTopBit = __uint128_t{1} << 123;
  std::array<Binary, kPowerCount> powers{};
  for (const int direction : {-1, 1}) {
    __uint128_t significand = kTopBit;
    int exponent = -123;
    for (int offset = -kFirstPower; offset >= 0 && offset / kPowerStep < int{kPowerCount}; offset += direction) {
      if (offset % kPowerStep == 0) {
        powers[static_cast<size_t>(offset / kPowerStep)] = {RoundedHighHalf(significand << 4), exponent + 60};
      }
      significand = direction > 0 ? significand * 10 : significand / 10;
      for (; significand >= 2 * kTopBit; significand >>= 1) ++exponent;
      for (; significand < kTopBit; significand <<= 1) --exponent;
    }
  }
  return powers;
}

constexpr std::array<Binary, kPowerCount> kPowersOfTen = ComputePowersOfTen();

// A scaled number has an exponent from -60 to -32: its whole part fits 32 bits, and its fraction times ten fits 64.
constexpr int kMinScaledExponent = -60;

// Takes digits from `upper` until what is left of it is within `width`, the span of all numbers that read back
// right. Then it lowers the last digit for as long as that comes nearer to the true value, `distance` below `upper`.
Decimal GenerateDigits(Binary upper, uint64_t width, uint64_t distance) {
  const int point = -upper.exponent;
  const uint64_t one = uint64_t{1} << point;
  const uint64_t whole = upper.significand >> point;

  Decimal result{whole, 0};
  uint64_t rest = upper.significand & (one - 1);
  uint64_t unit = one;  // The worth of 1 in the last digit.
  if (rest <= width) {
    for (; result.digits >= 10 && rest + result.digits % 10 * unit <= width; ++result.exponent) {
      rest += result.digits % 10 * unit;
      result.digits /= 10;
      unit *= 10;
    }
  } else {
    for (; rest >= width; --result.exponent) {
      rest *= 10;
      width *= 10;
      distance *= 10;
      result.digits = result.digits * 10 + (rest >> point);
      rest &= one - 1;
    }
  }

  while (rest < distance && width - rest >= unit &&
         (rest + unit < distance || distance - rest > rest + unit - distance)) {
    --result.digits;
    rest += unit;
  }
  return result;
}

}  // namespace

Decimal Grisu2(double value) {
  constexpr uint64_t kHiddenBit = uint64_t{1} << 52;
  constexpr int kBias = 1023 + 52;
  const auto bits = std::bit_cast<uint64_t>(value);
  const auto biased_exponent = static_cast<int>(bits / kHiddenBit);
  const Binary exact{bits % kHiddenBit + (biased_exponent > 0 ? kHiddenBit : 0), std::max(biased_exponent, 1) - kBias};

  // The bounds lie halfway to the neighbouring doubles. Below a power of two, those are twice as dense.
  const Binary upper = Normalize({2 * exact.significand + 1, exact.exponent - 1});
  const Binary middle = Normalize(exact);
  const uint64_t gap_above = upper.significand - middle.significand;
  const uint64_t gap_below = exact.significand == kHiddenBit ? gap_above / 2 : gap_above;
  const Binary lower{middle.significand - gap_below, middle.exponent};

  const auto power = std::partition_point(kPowersOfTen.begin(), kPowersOfTen.end(), [&](Binary candidate) {
    return Multiply(upper, candidate).exponent < kMinScaledExponent;
  });

  // Each product may be off by one, so the bounds move inwards by that much.
  Binary scaled_upper = Multiply(upper, *power);
  --scaled_upper.significand;
  const uint64_t scaled_lower = Multiply(lower, *power).significand + 1;

  Decimal result = GenerateDigits(scaled_upper, scaled_upper.significand - scaled_lower,
                                  scaled_upper.significand - Multiply(middle, *power).significand);
  result.exponent -= kFirstPower + kPowerStep * static_cast<int>(power - kPowersOfTen.begin());
  return result;
}

}  // namespace ketch
