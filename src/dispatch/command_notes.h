#pragma once

#include <string_view>

#include "ketch/dispatch/command_table.h"

namespace ketch {

// What COMMAND DOCS tells of a command beyond its row. Nothing in the server depends on it. Any text may be empty.
struct CommandNotes {
  std::string_view since;  // The first release of Redis to have it, or for any other, the one that Ketch then followed.
  std::string_view complexity;
  std::string_view deprecated_since;
  std::string_view replaced_by;
  bool internal = false;  // It is for servers and tests, not for applications.
};

CommandNotes NotesOn(const RegisteredCommand& command);

}  // namespace ketch
