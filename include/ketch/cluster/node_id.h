#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>
#include <optional>
#include <string_view>

#include "ketch/base/random.h"
#include "ketch/base/text.h"

namespace ketch::cluster {

// The name of a node, or of a shard: forty digits and lower-case letters.
class NodeId {
 public:
  static constexpr size_t kSize = 40;

  NodeId() { text_.fill('0'); }

  static NodeId Generate(Random& random) { return NodeId(random.HexDigits(kSize)); }

  static std::optional<NodeId> Parse(std::string_view text) {
    const auto allowed = [](char c) { return IsDigit(c) || (c >= 'a' && c <= 'z'); };
    if (text.size() != kSize || !std::all_of(text.begin(), text.end(), allowed)) return std::nullopt;
    return NodeId(text);
  }

  std::string_view text() const { return {text_.data(), kSize}; }

  bool operator==(const NodeId& other) const { return std::memcmp(&text_, &other.text_, kSize) == 0; }
  bool operator<(const NodeId& other) const { return std::memcmp(&text_, &other.text_, kSize) < 0; }

 private:
  explicit NodeId(std::string_view text) { text.copy(text_.data(), kSize); }

  std::array<char, kSize> text_;
};

}  // namespace ketch::cluster
