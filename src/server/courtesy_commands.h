#pragma once

#include "ketch/dispatch/command_table.h"

namespace ketch {

// MODULE and LOLWUT, which tools send to find out what they are talking to.
void AddCourtesyCommands(CommandTable& table);

}  // namespace ketch
