#pragma once

#include "node.h"

namespace ketch::replication {

// REPLICAOF, and the commands with which a replica asks for the data: SYNC, PSYNC and REPLCONF.
void AddSyncCommands(Node& node);

// ROLE, and the fields of INFO.
void AddReports(Node& node, Info& info);

inline Node& NodeOf(const Call& call) { return *static_cast<Node*>(OwnerOf(call.command)); }

}  // namespace ketch::replication
