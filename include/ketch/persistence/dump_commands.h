#pragma once

#include "ketch/dispatch/command_table.h"

namespace ketch {

// DUMP and RESTORE.
void AddDumpCommands(CommandTable& table);

}  // namespace ketch
