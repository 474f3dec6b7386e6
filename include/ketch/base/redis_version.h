#pragma once

#include <string_view>

namespace ketch {

// The release of Redis that Ketch behaves as, and says that it is: clients switch on it.
inline constexpr std::string_view kRedisVersion = "8.8.0";
inline constexpr int kRedisVersionNumber = 0x080800;

}  // namespace ketch
