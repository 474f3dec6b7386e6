#pragma once

#include <span>
#include <string>
#include <vector>

#include "ketch/base/function_ref.h"
#include "ketch/cluster/slot_set.h"
#include "ketch/dispatch/arguments.h"
#include "ketch/dispatch/change_feed.h"
#include "ketch/dispatch/client.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/keyspace/keyspace.h"

namespace ketch::cluster {

// Visits the keys that a request names, or for EXEC those of the transaction. The arity must be right.
void ForEachKey(const Client& client, const Request& request, FunctionRef<void(Key)> visit);

// Up to `most` of them, expired ones included.
std::vector<std::string> KeysInSlot(const Database& database, Slot slot, size_t most);

// Deletes keys, and tells the change feed and all listeners as DEL would.
void DeleteKeys(ChangeFeed& feed, Database& database, std::span<const std::string> names);

}  // namespace ketch::cluster
