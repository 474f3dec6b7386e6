#pragma once

#include <array>
#include <string>
#include <string_view>

namespace ketch {

// Where Redis's protocol calls for SHA-1. Collisions can be made, so it must not guard anything.
using Sha1Digest = std::array<char, 20>;
Sha1Digest Sha1(std::string_view bytes);

// Forty lower-case digits.
std::string ToHex(const Sha1Digest& digest);

}  // namespace ketch
