#include "ketch/commands/commands.h"

#include "families.h"

namespace ketch {

void AddDataCommands(CommandTable& table) {
  AddClientCommands(table);
  AddConnectionCommands(table);
  AddDatabaseCommands(table);
  AddExpiryCommands(table);
  AddKeyCommands(table);

  AddBitmapCommands(table);
  AddHyperLogLogCommands(table);
  AddHyperLogLogDebugCommands(table);

  AddStreamCommands(table);
  AddStreamAddCommands(table);
  AddStreamClaimCommands(table);
  AddStreamDeleteCommands(table);
  AddStreamGroupCommands(table);
  AddStreamInfoCommands(table);
  AddStreamPendingCommands(table);
  AddStreamReadCommands(table);

  AddListCommands(table);
  AddListPopCommands(table);
  AddSetCommands(table);
  AddSortedSetCommands(table);
  AddSortedSetAlgebraCommands(table);
  AddSortedSetPopCommands(table);
  AddSortedSetRangeCommands(table);
  AddGeoCommands(table);
  AddGeoSearchCommands(table);
  AddSortCommands(table);

  AddCounterCommands(table);
  AddIncrexCommand(table);
  AddLcsCommand(table);
  AddStringCommands(table);
  AddStringRangeCommands(table);

  AddHashCommands(table);
  AddHashExpiryCommands(table);
}

}  // namespace ketch
