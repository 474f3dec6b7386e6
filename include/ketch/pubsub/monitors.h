#pragma once

#include <vector>

#include "ketch/base/clock.h"
#include "ketch/dispatch/client_list.h"
#include "ketch/dispatch/command_listener.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/gates.h"

namespace ketch {

// MONITOR: clients that are shown every command.
class Monitors final : private Gate, private CommandListener, private ClientListener {
 public:
  Monitors(CommandTable& commands, ClientList& clients, Gates& gates, Hooks<CommandListener>& command_listeners,
           const Clock& clock);

 private:
  void Monitor(Call& call);
  void Show(const Call& call);

  Verdict Check(Client& client, const Request& request, Origin origin) override;
  void BeforeCommand(const Call& call) override;
  void AfterCommand(const Call& call, bool failed) override;
  void Forget(Client& client) override;

  ClientList& clients_;
  Gates& gates_;
  Hooks<CommandListener>& command_listeners_;
  const Clock& clock_;
  std::vector<Client*> monitors_;
};

}  // namespace ketch
