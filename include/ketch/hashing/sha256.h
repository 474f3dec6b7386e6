#pragma once

#include <string>
#include <string_view>

namespace ketch {

// The digest as 64 lower-case digits, which is how ACL rules spell a password's hash.
std::string Sha256Hex(std::string_view bytes);

}  // namespace ketch
