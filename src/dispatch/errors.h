#pragma once

#include <string>
#include <string_view>

#include "ketch/dispatch/command_table.h"

namespace ketch {

// The errors for requests that never reach a handler.
std::string ArityError(std::string_view command_name);
std::string UnknownCommandError(Words words, const CommandTable& commands);

// Whether a cluster client reads the error to find the right node. So EXEC must give it as it is.
bool IsRoutingError(std::string_view error);

}  // namespace ketch
