#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ketch {

// The list of the files that make up an AOF, in Redis 7's format: one line of "file NAME seq N type b|i|h" for each.
struct AofManifest {
  struct Part {
    std::string name;
    uint64_t sequence = 0;

    bool operator==(const Part&) const = default;
  };

  // Throws Damage.
  static AofManifest Parse(std::string_view text);

  std::string Format() const;

  // The base, if any, and then the increments.
  std::vector<std::string> NamesInReplayOrder() const;

  bool operator==(const AofManifest&) const = default;

  std::optional<Part> base;
  std::vector<Part> increments;
  std::vector<Part> obsolete;  // Replaced by a rewrite, and perhaps not yet removed.
};

}  // namespace ketch
