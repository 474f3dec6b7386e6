#pragma once

#include <span>
#include <string_view>

namespace ketch {

// Does what ketch-check's arguments say, and returns the exit status. If `program` is a path to redis-check-aof or
// redis-check-rdb, the arguments, output and status are that tool's.
int RunCheckProgram(std::string_view program, std::span<const std::string_view> arguments);

}  // namespace ketch
