#pragma once

#include "ketch/dispatch/command_table.h"

namespace ketch {

// Ketch has no modules, but tools ask for their list.
void AddModuleCommands(CommandTable& table);

}  // namespace ketch
