#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

#include "ketch/base/numbers.h"

namespace ketch {

struct StreamId {
  static constexpr uint64_t kMaxPart = std::numeric_limits<uint64_t>::max();
  static constexpr StreamId Max() { return {kMaxPart, kMaxPart}; }

  // Reads "5-3", or "5" as 5-`default_sequence`.
  static std::optional<StreamId> Parse(std::string_view text, uint64_t default_sequence = 0);
  static std::optional<uint64_t> ParsePart(std::string_view text);

  // These return nothing at the ends of the range of IDs.
  std::optional<StreamId> Next() const;
  std::optional<StreamId> Previous() const;

  bool is_zero() const { return milliseconds == 0 && sequence == 0; }
  auto operator<=>(const StreamId&) const = default;  // NOLINT(modernize-use-nullptr): clang-tidy 14 misreads it.

  uint64_t milliseconds = 0;
  uint64_t sequence = 0;
};

// The IDs from `first` to `last`, both included.
struct StreamRange {
  StreamId first;
  StreamId last = StreamId::Max();
};

// The text of an ID, on the stack.
class StreamIdText {
 public:
  explicit StreamIdText(StreamId id);

  std::string_view view() const { return {text_.data(), size_}; }
  operator std::string_view() const { return view(); }  // NOLINT(google-explicit-constructor)

 private:
  std::array<char, 2 * kMaxIntegerLength + 1> text_;
  size_t size_;
};

}  // namespace ketch
