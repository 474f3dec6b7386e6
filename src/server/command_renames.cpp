#include "command_renames.h"

#include <fmt/core.h>

#include "ketch/acl/foreign_commands.h"
#include "ketch/base/operator_error.h"
#include "ketch/base/text.h"

namespace ketch {
namespace {

bool IsEverReplayed(const RegisteredCommand& command) {
  return command.Has(kWrite | kMayReplicate | kSelectsDatabase) || (command.categories & category::kTransaction) != 0 ||
         std::ranges::any_of(command.subcommands, [](const RegisteredCommand* each) { return IsEverReplayed(*each); });
}

}  // namespace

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

  // A log or a primary may use either name of a command, so no word may stand for two of which one writes.
  for (const auto& [from, to, place] : renames) {
    const RegisteredCommand* const now = table.Find(to);
    const RegisteredCommand* const before = table.FindByFullName(to);
    if (now == nullptr || before == nullptr || now == before || !(IsEverReplayed(*now) || IsEverReplayed(*before)))
      continue;
    throw OperatorError(fmt::format(
        "{}: the AOF and replicas could take {} for another command; choose a name that none has", place, Quote(to)));
  }
}

}  // namespace ketch
