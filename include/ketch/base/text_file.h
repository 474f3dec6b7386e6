#pragma once

#include <string>
#include <string_view>

namespace ketch {

// The text of a file that a person has saved, with "\n" between its lines. UTF-16 and UTF-32 become UTF-8, and a
// byte-order mark is dropped. Other bytes stay as they are, since a password or a path may hold any.
std::string DecodeTextFile(std::string_view bytes);

}  // namespace ketch
