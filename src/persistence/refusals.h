#pragma once

#include "ketch/dispatch/client.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/gate.h"

namespace ketch {

// PING fails with the writes, so that health checks notice.
inline bool RefusedOnDiskFault(const Client& client, const Request& request) {
  return EffectiveFlags(client, request).AnyHas(kWrite) || request.command->Has(kHealthCheck);
}

// No server logs a command that works on the data files, and one in a log must not touch those that are being loaded.
inline void RefuseInReplay(const Call& call) {
  if (call.client.role == Client::Role::kReplay) Fail("ERR this command has no place in a log");
}

}  // namespace ketch
