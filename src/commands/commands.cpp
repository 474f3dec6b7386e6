#include "ketch/commands/commands.h"

#include "families.h"

namespace ketch {

void AddDataCommands(CommandTable& table) {
  AddClientCommands(table);
  AddConnectionCommands(table);
  AddExpiryCommands(table);
  AddKeyCommands(table);

  AddCounterCommands(table);
  AddLcsCommand(table);
  AddStringCommands(table);
}

}  // namespace ketch
