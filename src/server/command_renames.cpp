#include "command_renames.h"

#include <fmt/core.h>

#include "ketch/acl/foreign_commands.h"
#include "ketch/base/operator_error.h"
#include "ketch/base/text.h"

namespace ketch {

void RenameCommands(CommandTable& table, std::span<const CommandRename> renames) {
  for (const auto& [from, to, place] : renames) {
    const RegisteredCommand* const command = table.Find(from);
    if (command == nullptr && IsForeignCommand(ToLower(from))) continue;
    if (command == nullptr)
      throw OperatorError(fmt::format("{}: there is no command named {} to rename", place, Quote(from)));
    // The new name is often a secret, and stays out of the log.
    if (const RegisteredCommand* const holder = table.Find(to); holder != nullptr && holder != command)
      throw OperatorError(fmt::format("{}: the new name of {} is that of another command", place, Quote(from)));
    table.Rename(*command, to);
  }
}

}  // namespace ketch
