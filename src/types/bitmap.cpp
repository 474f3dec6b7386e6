#include "ketch/types/bitmap.h"

#include <algorithm>
#include <array>
#include <bit>
#include <functional>

#include "ketch/base/bytes.h"

namespace ketch {
namespace {

constexpr size_t kWordSize = sizeof(uint64_t);

[[gnu::always_inline]] inline uint64_t SumOfPopcounts(std::string_view bytes) {
  uint64_t count = 0;
  for (; bytes.size() >= kWordSize; bytes.remove_prefix(kWordSize)) {
    count += static_cast<uint64_t>(__builtin_popcountll(Load<uint64_t>(bytes.data())));
  }
  for (const char byte : bytes) count += static_cast<uint64_t>(__builtin_popcount(static_cast<uint8_t>(byte)));
  return count;
}

#ifdef __x86_64__
// The instruction is several times as fast as its stand-in, but the first x86-64 processors lack it.
[[gnu::target("popcnt")]] uint64_t SumWithInstruction(std::string_view bytes) { return SumOfPopcounts(bytes); }
#endif

uint64_t CountInBytes(std::string_view bytes) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("popcnt")) return SumWithInstruction(bytes);
#endif
  return SumOfPopcounts(bytes);
}

// The bits of byte `index` that are in `range`.
uint8_t MaskOf(size_t index, BitRange range) {
  const unsigned from_first = index == range.first / 8 ? 0xFFU >> range.first % 8 : 0xFF;
  const unsigned up_to_last = index == range.last / 8 ? 0xFFU << (7 - range.last % 8) : 0xFF;
  return static_cast<uint8_t>(from_first & up_to_last);
}

template <typename Operation>
void Apply(Operation operation, std::string_view source, char* result) {
  size_t i = 0;
  for (; i + kWordSize <= source.size(); i += kWordSize) {
    Store<uint64_t>(result + i, operation(Load<uint64_t>(result + i), Load<uint64_t>(source.data() + i)));
  }
  for (; i < source.size(); ++i) result[i] = static_cast<char>(operation(result[i], source[i]));
}

// `result` must be all zeros. It goes a block at a time, to need little room for the bits that it has met twice.
void KeepLoneBits(std::span<const std::string_view> sources, std::span<char> result) {
  constexpr size_t kBlockSize = 4096;
  for (size_t start = 0; start < result.size(); start += kBlockSize) {
    const std::span<char> seen = result.subspan(start, std::min(kBlockSize, result.size() - start));
    std::array<char, kBlockSize> repeated{};
    for (const std::string_view source : sources) {
      const std::string_view block = source.substr(std::min(start, source.size()), kBlockSize);
      for (size_t i = 0; i < block.size(); ++i) repeated[i] = static_cast<char>(repeated[i] | (seen[i] & block[i]));
      Apply(std::bit_or(), block, seen.data());
    }
    Apply(std::bit_xor(), {repeated.data(), seen.size()}, seen.data());
  }
}

// A field touches at most nine bytes, which are handled as one big-endian number.
__uint128_t LoadWindow(const BitField& field, std::string_view bytes) {
  __uint128_t window = 0;
  for (size_t i = field.offset / 8; i < field.bytes_needed(); ++i) {
    window = window << 8 | (i < bytes.size() ? static_cast<uint8_t>(bytes[i]) : 0U);
  }
  return window;
}

uint64_t BitsAfter(const BitField& field) { return 8 * field.bytes_needed() - field.offset - field.width; }

// Keeps the low bits that the field has room for, and extends their sign.
int64_t Wrap(const BitField& field, uint64_t bits) {
  const unsigned unused = 64 - field.width;
  bits <<= unused;
  return field.is_signed ? static_cast<int64_t>(bits) >> unused : static_cast<int64_t>(bits >> unused);
}

}  // namespace

uint64_t CountSetBits(std::string_view bytes, BitRange range) {
  const size_t first = range.first / 8;
  const size_t last = range.last / 8;
  const auto count_in_edge = [&](size_t index) {
    return static_cast<uint64_t>(std::popcount(static_cast<uint8_t>(bytes[index] & MaskOf(index, range))));
  };
  if (first == last) return count_in_edge(first);
  return count_in_edge(first) + CountInBytes(bytes.substr(first + 1, last - first - 1)) + count_in_edge(last);
}

std::optional<uint64_t> FindBit(std::string_view bytes, BitRange range, bool bit) {
  const uint64_t unwanted = bit ? 0 : ~uint64_t{0};
  const size_t last = range.last / 8;
  for (size_t index = range.first / 8; index <= last; ++index) {
    while (index + kWordSize <= last && Load<uint64_t>(bytes.data() + index) == unwanted) index += kWordSize;
    const auto hits = static_cast<uint8_t>((static_cast<uint8_t>(bytes[index]) ^ unwanted) & MaskOf(index, range));
    if (hits != 0) return 8 * index + static_cast<uint64_t>(std::countl_zero(hits));
  }
  return std::nullopt;
}

void CombineBits(BitOperation operation, std::span<const std::string_view> sources, std::span<char> result) {
  using enum BitOperation;
  const auto and_not = [](auto bits, auto unwanted) { return bits & ~unwanted; };
  std::fill(result.begin(), result.end(), operation == kAnd || operation == kNot ? '\xFF' : '\0');
  const auto apply_each = [&](auto step, std::span<const std::string_view> some) {
    for (const std::string_view source : some) Apply(step, source, result.data());
  };
  const auto keep_within = [&](auto step, std::string_view source) {
    Apply(step, source, result.data());
    std::fill(result.begin() + std::ssize(source), result.end(), '\0');
  };
  if (operation == kOnlyFirst || operation == kOnlyOthers || operation == kFirstAndAny) {
    apply_each(std::bit_or(), sources.subspan(1));
  }
  switch (operation) {
    case kAnd:
      for (const std::string_view source : sources) keep_within(std::bit_and(), source);
      return;
    case kOr:
      return apply_each(std::bit_or(), sources);
    case kXor:
    case kNot:
      return apply_each(std::bit_xor(), sources);
    case kOne:
      return KeepLoneBits(sources, result);
    case kOnlyFirst:
      return keep_within([&](auto others, auto first) { return and_not(first, others); }, sources.front());
    case kOnlyOthers:
      return apply_each(and_not, sources.first(1));
    case kFirstAndAny:
      return keep_within(std::bit_and(), sources.front());
  }
}

int64_t BitField::Read(std::string_view bytes) const {
  return Wrap(*this, static_cast<uint64_t>(LoadWindow(*this, bytes) >> BitsAfter(*this)));
}

void BitField::Write(std::span<char> bytes, int64_t value) const {
  const __uint128_t mask = ((__uint128_t{1} << width) - 1) << BitsAfter(*this);
  const __uint128_t bits = static_cast<__uint128_t>(value) << BitsAfter(*this);
  __uint128_t window = (LoadWindow(*this, {bytes.data(), bytes.size()}) & ~mask) | (bits & mask);
  for (size_t i = bytes_needed(); i-- > offset / 8; window >>= 8) bytes[i] = static_cast<char>(window);
}

std::optional<int64_t> BitField::Fit(__int128_t value, Overflow overflow) const {
  const __int128_t max = (__int128_t{1} << (is_signed ? width - 1 : width)) - 1;
  const __int128_t nearest = std::clamp<__int128_t>(value, is_signed ? -max - 1 : 0, max);
  if (nearest == value || overflow == Overflow::kSaturate) return static_cast<int64_t>(nearest);
  if (overflow == Overflow::kWrap) return Wrap(*this, static_cast<uint64_t>(value));
  return std::nullopt;
}

}  // namespace ketch
