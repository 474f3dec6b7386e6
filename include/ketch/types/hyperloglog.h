#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "ketch/config/encoding_limits.h"

// A HyperLogLog is a string, with the same bytes as in Redis. Clients can write any bytes to a string, so nothing here
// trusts more than HasHyperLogLogHeader has checked.
//
//   header  "HYLL", the form (0 dense, 1 sparse), three zeros, a cached count (64 bits, the highest set when stale)
//   dense   16,384 registers of 6 bits
//   sparse  runs of equal registers: 00nnnnnn and 01nnnnnn nnnnnnnn for zeros, 1vvvvvnn for a value up to 32
namespace ketch {

// All else in this file requires it of the strings that it is given.
bool HasHyperLogLogHeader(std::string_view bytes);

bool IsDenseHyperLogLog(std::string_view bytes);
std::string EmptyHyperLogLog();

// The same registers and cached count in the dense form, or nothing if the bytes are corrupt.
std::optional<std::string> ToDenseHyperLogLog(std::string_view bytes);

// The runs of the sparse form, as "Z:8436 v:1,1 z:3": long zeros, a value and its repeats, short zeros.
std::string DescribeSparseRuns(std::string_view bytes);

std::optional<uint64_t> CachedCardinality(std::string_view bytes);
void CacheCardinality(std::span<char> bytes, uint64_t cardinality);

// The union of any number of HyperLogLogs, unpacked.
class HyperLogLogUnion {
 public:
  static constexpr size_t kRegisterCount = 16384;
  using Registers = std::array<uint8_t, kRegisterCount>;

  // Returns false if the bytes are corrupt.
  [[nodiscard]] bool Include(std::string_view bytes);

  // The standard error is 0.81%.
  uint64_t EstimateCardinality() const;

  const Registers& registers() const { return registers_; }
  bool includes_dense() const { return includes_dense_; }

 private:
  Registers registers_{};
  bool includes_dense_ = false;
};

// Changes a copy of a HyperLogLog, so that finding it corrupt halfway harms nothing.
class HyperLogLogEditor {
 public:
  HyperLogLogEditor(std::string_view bytes, const EncodingLimits& limits);

  // These return false if the bytes are corrupt.
  [[nodiscard]] bool Add(std::string_view element);
  [[nodiscard]] bool Merge(const HyperLogLogUnion& others);

  void MarkChanged();
  bool changed() const { return !copy_.empty(); }
  std::string_view bytes() const { return changed() ? copy_ : original_; }

 private:
  bool Raise(size_t index, uint8_t value);
  bool RaiseSparse(size_t index, uint8_t value);
  bool MakeDense();
  void JoinRunsFrom(size_t offset);

  std::string_view original_;
  std::string copy_;  // Made at the first change. Most additions to a large set change nothing.
  size_t max_sparse_bytes_;
};

}  // namespace ketch
