#pragma once

#include <span>
#include <string_view>

namespace ketch {

// The one of `names`, which are in lower case, that the fewest slips of the hand would turn into `word`. Of equals it
// is the first. Requires a name.
std::string_view NearestName(std::string_view word, std::span<const std::string_view> names);

}  // namespace ketch
