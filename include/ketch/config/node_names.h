#pragma once

#include <algorithm>
#include <cstddef>
#include <string_view>

#include "ketch/base/text.h"

// What a cluster node may be called, by its settings or by a peer. Any other name could break a line of nodes.conf.
namespace ketch {

inline constexpr size_t kLongestNodeName = 255;
inline constexpr size_t kLongestNodeIp = 45;

inline bool IsAlphanumericOr(std::string_view punctuation, std::string_view text) {
  return std::all_of(text.begin(), text.end(), [&](char c) {
    return IsDigit(c) || ToLower(c) != ToUpper(c) || punctuation.find(c) != std::string_view::npos;
  });
}

// Redis lets a short hostname stand in for an IP.
inline bool IsNodeIp(std::string_view text) { return text.size() <= kLongestNodeIp && IsAlphanumericOr(".:-_%", text); }
inline bool IsHostname(std::string_view text) {
  return text.size() <= kLongestNodeName && IsAlphanumericOr(".-", text);
}
inline bool IsNickname(std::string_view text) {
  return text.size() <= kLongestNodeName && IsAlphanumericOr(".-_/", text);
}

}  // namespace ketch
