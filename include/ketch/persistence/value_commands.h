#pragma once

#include "ketch/dispatch/command_table.h"

namespace ketch {

// DUMP and RESTORE.
void AddValueCommands(CommandTable& table);

}  // namespace ketch
