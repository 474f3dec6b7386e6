#include "ketch/types/hyperloglog.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <vector>

#include <fmt/core.h>

#include "ketch/base/bytes.h"
#include "ketch/base/text.h"
#include "ketch/hashing/murmur2.h"

namespace ketch {
namespace {

constexpr size_t kRegisterCount = HyperLogLogUnion::kRegisterCount;
constexpr int kIndexBits = std::countr_zero(kRegisterCount);
constexpr int kRankBits = 64 - kIndexBits;
constexpr uint64_t kHashSeed = 0xadc83b19;

constexpr std::string_view kMagic = "HYLL";
constexpr size_t kFormOffset = 4;
constexpr size_t kCacheOffset = 8;
constexpr size_t kHeaderSize = 16;
constexpr char kDense = 0;
constexpr char kSparse = 1;
constexpr uint64_t kStale = uint64_t{1} << 63;

// Four dense registers fill three bytes, lowest bits first.
constexpr unsigned kRegisterBits = 6;
constexpr uint32_t kRegisterMask = (1U << kRegisterBits) - 1;
constexpr size_t kGroupRegisters = 4;
constexpr size_t kGroupBytes = 3;
constexpr size_t kDenseSize = kHeaderSize + kRegisterCount / kGroupRegisters * kGroupBytes;

size_t GroupOffset(size_t index) { return kHeaderSize + index / kGroupRegisters * kGroupBytes; }
size_t ShiftInGroup(size_t index) { return index % kGroupRegisters * kRegisterBits; }

// The byte before a group always exists, so one load of four bytes fetches it.
uint32_t LoadGroup(std::string_view dense, size_t index) { return Load<uint32_t>(&dense[GroupOffset(index) - 1]) >> 8; }

uint8_t RegisterIn(uint32_t group, size_t index) {
  return static_cast<uint8_t>(group >> ShiftInGroup(index) & kRegisterMask);
}

void StoreRegister(std::string& dense, size_t index, uint32_t value) {
  const size_t shift = ShiftInGroup(index);
  const uint32_t group = (LoadGroup(dense, index) & ~(kRegisterMask << shift)) | value << shift;
  std::memcpy(&dense[GroupOffset(index)], &group, kGroupBytes);
}

// Equal registers in the sparse form.
struct Run {
  static constexpr uint8_t kLongZeros = 0x40;
  static constexpr uint8_t kValues = 0x80;
  static constexpr size_t kMaxShortZeros = 64;
  static constexpr size_t kMaxValues = 4;
  static constexpr uint8_t kMaxValue = 32;

  // Returns nothing at the end of the bytes, or if they end within the run.
  static std::optional<Run> At(std::string_view bytes, size_t offset) {
    if (offset >= bytes.size()) return std::nullopt;
    const size_t code = static_cast<uint8_t>(bytes[offset]);
    if (code >= kValues) return Run{static_cast<uint8_t>((code - kValues) / kMaxValues + 1), code % kMaxValues + 1, 1};
    if (code < kLongZeros) return Run{0, code + 1, 1};
    if (offset + 1 == bytes.size()) return std::nullopt;
    return Run{0, ((code - kLongZeros) << 8 | static_cast<uint8_t>(bytes[offset + 1])) + 1, 2};
  }

  static std::string Encode(uint8_t value, size_t length) {
    if (length == 0) return {};
    if (value > 0) return {static_cast<char>(kValues + (value - 1U) * kMaxValues + length - 1)};
    if (length <= kMaxShortZeros) return {static_cast<char>(length - 1)};
    return {static_cast<char>(kLongZeros + ((length - 1) >> 8)), static_cast<char>(length - 1)};
  }

  uint8_t value;
  size_t length;
  size_t encoded_size;
};

// The two series of Otmar Ertl, "New cardinality estimation algorithms for HyperLogLog sketches" (2017), summed until
// they stop changing. Sigma corrects for the share of registers that are zero, and tau for the share that are full.
double Sigma(double x) {
  if (x == 1) return INFINITY;
  double sum = x;
  for (double weight = 1, previous = -1; sum != previous; weight *= 2) {
    previous = sum;
    x *= x;
    sum += x * weight;
  }
  return sum;
}

double Tau(double x) {
  if (x == 0 || x == 1) return 0;
  double sum = 1 - x;
  for (double weight = 0.5, previous = -1; sum != previous; weight /= 2) {
    previous = sum;
    x = std::sqrt(x);
    sum -= (1 - x) * (1 - x) * weight;
  }
  return sum / 3;
}

}  // namespace

bool HasHyperLogLogHeader(std::string_view bytes) {
  if (bytes.size() < kHeaderSize || !bytes.starts_with(kMagic)) return false;
  return bytes[kFormOffset] == kSparse || (bytes[kFormOffset] == kDense && bytes.size() == kDenseSize);
}

bool IsDenseHyperLogLog(std::string_view bytes) { return bytes[kFormOffset] == kDense; }

std::string EmptyHyperLogLog() {
  std::string bytes(kMagic);
  bytes.resize(kHeaderSize);
  bytes[kFormOffset] = kSparse;
  return bytes + Run::Encode(0, kRegisterCount);
}

std::optional<std::string> ToDenseHyperLogLog(std::string_view bytes) {
  HyperLogLogUnion unpacked;
  if (!unpacked.Include(bytes)) return std::nullopt;
  std::string dense(bytes.substr(0, kHeaderSize));
  dense.resize(kDenseSize);
  dense[kFormOffset] = kDense;
  for (size_t index = 0; index < kRegisterCount; ++index) {
    if (const uint8_t value = unpacked.registers()[index]; value > 0) StoreRegister(dense, index, value);
  }
  return dense;
}

std::string DescribeSparseRuns(std::string_view bytes) {
  std::vector<std::string> runs;
  size_t offset = kHeaderSize;
  while (const std::optional<Run> run = Run::At(bytes, offset)) {
    offset += run->encoded_size;
    runs.push_back(run->value > 0 ? fmt::format("v:{},{}", run->value, run->length)
                                  : fmt::format("{}:{}", run->encoded_size == 1 ? 'z' : 'Z', run->length));
  }
  return Join(runs, " ");
}

std::optional<uint64_t> CachedCardinality(std::string_view bytes) {
  const auto cache = Load<uint64_t>(&bytes[kCacheOffset]);
  return cache < kStale ? std::optional(cache) : std::nullopt;
}

void CacheCardinality(std::span<char> bytes, uint64_t cardinality) { Store(&bytes[kCacheOffset], cardinality); }

bool HyperLogLogUnion::Include(std::string_view bytes) {
  const auto raise = [&](size_t index, uint8_t value) { registers_[index] = std::max(registers_[index], value); };
  if (IsDenseHyperLogLog(bytes)) {
    includes_dense_ = true;
    for (size_t first = 0; first < kRegisterCount; first += kGroupRegisters) {
      const uint32_t group = LoadGroup(bytes, first);
#pragma GCC unroll 4
      for (size_t i = 0; i < kGroupRegisters; ++i) raise(first + i, RegisterIn(group, i));
    }
    return true;
  }
  size_t index = 0;
  for (size_t offset = kHeaderSize; offset < bytes.size();) {
    const std::optional<Run> run = Run::At(bytes, offset);
    if (!run || run->length > kRegisterCount - index) return false;
    for (size_t i = 0; run->value > 0 && i < run->length; ++i) raise(index + i, run->value);
    index += run->length;
    offset += run->encoded_size;
  }
  return index == kRegisterCount;
}

uint64_t HyperLogLogUnion::EstimateCardinality() const {
  std::array<int, kRegisterMask + 1> histogram{};
  for (const uint8_t value : registers_) ++histogram[value];

  constexpr double kRegisters = kRegisterCount;
  constexpr double kAlpha = 0.721347520444481703680;  // 1 / (2 ln 2)
  double sum = kRegisters * Tau((kRegisters - histogram[kRankBits + 1]) / kRegisters);
  for (size_t value = kRankBits; value >= 1; --value) sum = (sum + histogram[value]) / 2;
  sum += kRegisters * Sigma(histogram[0] / kRegisters);

  // Only forged registers give an estimate that a reply cannot hold.
  constexpr double kNumerator = kAlpha * kRegisters * kRegisters;
  return sum > kNumerator * 0x1p-63 ? static_cast<uint64_t>(std::round(kNumerator / sum)) : kStale - 1;
}

HyperLogLogEditor::HyperLogLogEditor(std::string_view bytes, const EncodingLimits& limits)
    : original_(bytes), max_sparse_bytes_(limits.hll_sparse_max_bytes) {}

bool HyperLogLogEditor::Add(std::string_view element) {
  const uint64_t hash = MurmurHash2(element, kHashSeed);
  const int rank = std::min(std::countr_zero(hash >> kIndexBits), kRankBits) + 1;
  return Raise(hash % kRegisterCount, static_cast<uint8_t>(rank));
}

bool HyperLogLogEditor::Merge(const HyperLogLogUnion& others) {
  MarkChanged();
  if (others.includes_dense() && !MakeDense()) return false;
  for (size_t index = 0; index < kRegisterCount; ++index) {
    const uint8_t value = others.registers()[index];
    if (value > 0 && !Raise(index, value)) return false;
  }
  return true;
}

void HyperLogLogEditor::MarkChanged() {
  if (changed()) return;
  copy_ = original_;
  CacheCardinality(copy_, Load<uint64_t>(&copy_[kCacheOffset]) | kStale);
}

bool HyperLogLogEditor::Raise(size_t index, uint8_t value) {
  if (!IsDenseHyperLogLog(bytes())) return RaiseSparse(index, value);
  if (RegisterIn(LoadGroup(bytes(), index), index) < value) {
    MarkChanged();
    StoreRegister(copy_, index, value);
  }
  return true;
}

bool HyperLogLogEditor::RaiseSparse(size_t index, uint8_t value) {
  if (value > Run::kMaxValue) return MakeDense() && Raise(index, value);

  const std::string_view sparse = bytes();
  size_t previous_offset = kHeaderSize;
  size_t offset = kHeaderSize;
  size_t before = index;  // Registers between `offset` and `index`.
  std::optional<Run> run;
  while ((run = Run::At(sparse, offset)) && before >= run->length) {
    before -= run->length;
    previous_offset = offset;
    offset += run->encoded_size;
  }
  if (!run) return false;
  if (run->value >= value) return true;

  const std::string split =
      Run::Encode(run->value, before) + Run::Encode(value, 1) + Run::Encode(run->value, run->length - before - 1);
  if (split.size() > run->encoded_size && sparse.size() + split.size() - run->encoded_size > max_sparse_bytes_) {
    return MakeDense() && Raise(index, value);
  }
  MarkChanged();
  copy_.replace(offset, run->encoded_size, split);
  JoinRunsFrom(previous_offset);
  return true;
}

// A split leaves at most five runs that may be joined with the next. To join others would be right too, but would
// give other bytes than Redis's.
void HyperLogLogEditor::JoinRunsFrom(size_t offset) {
  for (int step = 0; step < 5; ++step) {
    const std::optional<Run> run = Run::At(copy_, offset);
    const std::optional<Run> next = run ? Run::At(copy_, offset + run->encoded_size) : std::nullopt;
    if (!next) return;
    if (run->value > 0 && run->value == next->value && run->length + next->length <= Run::kMaxValues) {
      copy_.replace(offset, 2, Run::Encode(run->value, run->length + next->length));
    } else {
      offset += run->encoded_size;
    }
  }
}

bool HyperLogLogEditor::MakeDense() {
  if (IsDenseHyperLogLog(bytes())) return true;
  MarkChanged();
  std::optional<std::string> dense = ToDenseHyperLogLog(copy_);
  if (dense) copy_ = std::move(*dense);
  return dense.has_value();
}

}  // namespace ketch
