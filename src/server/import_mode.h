#pragma once

#include "ketch/base/hooks.h"
#include "ketch/config/config.h"
#include "ketch/dispatch/command_listener.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/keyspace/keyspace.h"

namespace ketch {

// import-mode, in which a tool copies another server's data and changes into this primary. That server decides when a
// key goes, so this one neither expires nor evicts any. The tool says CLIENT IMPORT-SOURCE ON, and its commands then
// see expired keys too, as they did where they first ran.
class ImportMode final : private CommandListener {
 public:
  ImportMode(Config& config, CommandTable& commands, Hooks<CommandListener>& listeners, Keyspace& keyspace);
  ~ImportMode() { listeners_.Detach(*this); }

 private:
  void ApplySettings();
  void BeforeCommand(const Call& call) override;
  void AfterCommand(const Call& call, bool failed) override;

  const Settings& settings_;
  Hooks<CommandListener>& listeners_;
  Keyspace& keyspace_;
};

}  // namespace ketch
