#pragma once

#include "ketch/dispatch/command_table.h"

namespace ketch {

void AddLolwutCommand(CommandTable& table);

}  // namespace ketch
