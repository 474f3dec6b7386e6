#pragma once

#include "ketch/dispatch/command_table.h"

namespace ketch {

class ActiveExpiry;
class Cron;
class Persistence;
class Replication;
class Scripting;

// What DEBUG works on.
struct DebugTargets {
  Persistence& persistence;
  Replication& replication;
  Scripting& scripting;
  ActiveExpiry& expiry;
  Cron& cron;
};

// DEBUG, which `enable-debug-command` guards.
void AddDebugCommand(CommandTable& table, DebugTargets& targets);

}  // namespace ketch
