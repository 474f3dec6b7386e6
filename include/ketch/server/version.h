#pragma once

#include <string_view>

namespace ketch {

std::string_view KetchVersion();

}  // namespace ketch
