#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/base/command_error.h"
#include "ketch/base/text.h"
#include "ketch/dispatch/command.h"

namespace ketch {

// What a script or function declares about itself. Bit n is the flag with the nth name.
using ScriptFlags = uint32_t;
inline constexpr ScriptFlags kNoWrites = 1 << 0;
inline constexpr ScriptFlags kAllowOom = 1 << 1;
inline constexpr ScriptFlags kAllowStale = 1 << 2;
inline constexpr ScriptFlags kNoCluster = 1 << 3;
inline constexpr ScriptFlags kAllowCrossSlotKeys = 1 << 4;
inline constexpr std::array<std::string_view, 5> kScriptFlagNames = {"no-writes", "allow-oom", "allow-stale",
                                                                     "no-cluster", "allow-cross-slot-keys"};

// The flag with this name, or 0.
inline ScriptFlags FindScriptFlag(std::string_view name) {
  for (size_t bit = 0; bit < kScriptFlagNames.size(); ++bit) {
    if (name == kScriptFlagNames[bit]) return ScriptFlags{1} << bit;
  }
  return 0;
}

// The flags of a command that runs a script which declares `declared`, if anything.
inline CommandFlags WithScriptFlags(CommandFlags flags, std::optional<ScriptFlags> declared) {
  if (!declared) return flags;
  flags &= ~(kStale | kMayReplicate);
  if ((*declared & kNoWrites) == 0) flags |= kWrite;
  if ((*declared & (kNoWrites | kAllowOom)) == 0) flags |= kDenyOom;
  if ((*declared & kAllowStale) != 0) flags |= kStale;
  return flags;
}

// A first line such as "#!lua flags=no-writes".
struct Shebang {
  // `source` begins with "#!". The errors are for a line that has no end, and for one with an unbalanced quote.
  Shebang(std::string_view source, std::string_view unended_error, std::string_view malformed_error) {
    const size_t end = source.find('\n');
    if (end == std::string_view::npos) Fail(unended_error);
    std::optional<std::vector<std::string>> words = SplitWords(source.substr(0, end));
    if (!words) Fail(malformed_error);
    engine = words->front().substr(2);
    options.assign(words->begin() + 1, words->end());
    body = source.substr(end);
  }

  std::string engine;
  std::vector<std::string> options;
  std::string_view body;  // It begins with the line end, so that lines keep their numbers.
};

}  // namespace ketch
