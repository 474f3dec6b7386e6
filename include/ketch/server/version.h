#pragma once

#include <string>
#include <string_view>

namespace ketch {

std::string_view KetchVersion();

// What --version prints after the name of one of Ketch's programs, and after that of one of Redis's.
std::string DescribeVersion();
std::string DescribeVersionAsRedis();

}  // namespace ketch
