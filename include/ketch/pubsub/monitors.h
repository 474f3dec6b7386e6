#pragma once

#include <vector>

#include "ketch/dispatch/dispatcher.h"

namespace ketch {

// MONITOR: clients that are shown every command.
class Monitors final : private Gate, private CommandListener, private ClientListener {
 public:
  explicit Monitors(Dispatcher& dispatcher);

 private:
  void Monitor(Call& call);
  void Show(const Call& call);

  Verdict Check(Client& client, const Request& request, Origin origin) override;
  void BeforeCommand(const Call& call) override;
  void AfterCommand(const Call& call, bool failed) override;
  void Forget(Client& client) override;

  Dispatcher& dispatcher_;
  std::vector<Client*> monitors_;
};

}  // namespace ketch
