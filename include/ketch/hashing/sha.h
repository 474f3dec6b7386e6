#pragma once

#include <array>
#include <span>
#include <string>
#include <string_view>

namespace ketch {

// Where Redis's protocol calls for SHA-1. Collisions can be made, so it must not guard anything.
using Sha1Digest = std::array<char, 20>;
Sha1Digest Sha1(std::string_view bytes);

// The digest as 64 lower-case digits, which is how ACL rules spell a password's hash.
std::string Sha256Hex(std::string_view bytes);

// Two lower-case digits for each byte.
std::string ToHex(std::span<const char> digest);

}  // namespace ketch
