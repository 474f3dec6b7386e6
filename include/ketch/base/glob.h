#pragma once

#include <string_view>

namespace ketch {

enum class LetterCase { kExact, kIgnore };

// Matches the patterns of KEYS and SCAN: `*`, `?`, `[a-c]`, `[^a]`, and `\` before a special character. It takes time
// proportional to the product of the two lengths at worst, and does not recurse.
bool GlobMatch(std::string_view pattern, std::string_view text, LetterCase letter_case = LetterCase::kExact);

}  // namespace ketch
