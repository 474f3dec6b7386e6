#pragma once

#include "ketch/dispatch/command_table.h"

namespace ketch {

class Persistence;

// DEBUG, which `enable-debug-command` guards.
void AddDebugCommand(CommandTable& table, Persistence& persistence);

}  // namespace ketch
