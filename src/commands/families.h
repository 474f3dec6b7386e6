#pragma once

#include "ketch/dispatch/call.h"
#include "ketch/dispatch/command_table.h"

namespace ketch {

// Tips that many rows share.
inline constexpr std::string_view kVariableReply = "nondeterministic_output";
inline constexpr std::string_view kVariableOrder = "nondeterministic_output_order";

void AddClientCommands(CommandTable& table);
void AddConnectionCommands(CommandTable& table);
void AddDatabaseCommands(CommandTable& table);
void AddExpiryCommands(CommandTable& table);
void AddKeyCommands(CommandTable& table);

void AddBitmapCommands(CommandTable& table);
void AddHyperLogLogCommands(CommandTable& table);
void AddHyperLogLogDebugCommands(CommandTable& table);

void AddStreamCommands(CommandTable& table);
void AddStreamAddCommands(CommandTable& table);
void AddStreamClaimCommands(CommandTable& table);
void AddStreamDeleteCommands(CommandTable& table);
void AddStreamGroupCommands(CommandTable& table);
void AddStreamInfoCommands(CommandTable& table);
void AddStreamPendingCommands(CommandTable& table);
void AddStreamReadCommands(CommandTable& table);

void AddListCommands(CommandTable& table);
void AddListPopCommands(CommandTable& table);
void AddSetCommands(CommandTable& table);
void AddSortedSetCommands(CommandTable& table);
void AddSortedSetAlgebraCommands(CommandTable& table);
void AddSortedSetPopCommands(CommandTable& table);
void AddSortedSetRangeCommands(CommandTable& table);
void AddGeoCommands(CommandTable& table);
void AddGeoSearchCommands(CommandTable& table);
void AddSortCommands(CommandTable& table);

void AddCounterCommands(CommandTable& table);
void AddIncrexCommand(CommandTable& table);
void AddLcsCommand(CommandTable& table);
void AddStringCommands(CommandTable& table);
void AddStringRangeCommands(CommandTable& table);

void AddHashCommands(CommandTable& table);
void AddHashExpiryCommands(CommandTable& table);

}  // namespace ketch
