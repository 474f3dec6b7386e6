#pragma once

#include <string_view>

namespace ketch {

// What Redis, Valkey and their modules have, and Ketch may lack. A rule can name these, so that an ACL file can stay as
// it is. Any other unknown name is a slip, which must not pass for a denial. Both take lower case.
bool IsForeignCommand(std::string_view name);
bool IsForeignCategory(std::string_view name);

}  // namespace ketch
