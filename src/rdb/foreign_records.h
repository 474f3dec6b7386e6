#pragma once

#include <string>
#include <string_view>

#include "ketch/rdb/omissions.h"
#include "ketch/rdb/rdb_values.h"

// Moves past the records that Ketch cannot hold, whose framing tells where they end. Each function reads what follows
// the opcode or the key. Like a step, it may starve and be called again, and it adds what may be long to the plan.
namespace ketch {

constexpr bool IsForeign(rdb::Type type) { return type == rdb::Type::kModule || type == rdb::Type::kArray; }

// Returns its kind, as Omissions::AddKey takes it.
std::string SkipForeignValue(RdbInput& in, ReadPlan& plan, rdb::Type type);

void SkipModuleRecord(RdbInput& in, ReadPlan& plan, Omissions& omissions);
void SkipKeyMetadata(RdbInput& in, ReadPlan& plan, Omissions& omissions);
void SkipSlotImport(RdbInput& in, ReadPlan& plan, Omissions& omissions);

}  // namespace ketch
