#pragma once

#include <span>

#include "ketch/config/settings.h"
#include "ketch/dispatch/command_table.h"

namespace ketch {

// Obeys the `rename-command` lines, in their order. Throws OperatorError.
void RenameCommands(CommandTable& table, std::span<const CommandRename> renames);

}  // namespace ketch
