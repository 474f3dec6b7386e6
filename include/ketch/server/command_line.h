#pragma once

#include <span>
#include <string_view>

namespace ketch {

// Does what ketch-server's arguments say, and returns the exit status. If `program` is a path to redis-server, it
// answers --version and --help as that does. Throws OperatorError.
int RunServerProgram(std::string_view program, std::span<const std::string_view> arguments);

}  // namespace ketch
