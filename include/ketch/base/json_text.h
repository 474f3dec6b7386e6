#pragma once

#include <string>
#include <string_view>

namespace ketch {

// Any bytes as the inside of a JSON string. Those beyond ASCII need not be UTF-8, which JSON requires, so each becomes
// the character that has its number.
std::string EscapeForJson(std::string_view bytes);

}  // namespace ketch
