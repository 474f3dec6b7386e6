#pragma once

#include <string>
#include <string_view>

#include "ketch/dispatch/command_table.h"

namespace ketch {

// The errors for requests that never reach a handler.
std::string ArityError(std::string_view command_name);
std::string UnknownCommandError(Words words, const CommandTable& commands);

}  // namespace ketch
