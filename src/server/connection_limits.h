#pragma once

#include "ketch/base/timers.h"
#include "ketch/dispatch/dispatcher.h"
#include "ketch/dispatch/info.h"

namespace ketch {

// Who may come and who may stay: maxclients, timeout, and the limits that pass with time alone.
class ConnectionLimits final : private ClientListener {
 public:
  ConnectionLimits(Dispatcher& dispatcher, Timers& timers, Info& info);

 private:
  void Welcome(Client& client) override;
  void Forget(Client& /*client*/) override {}
  void Inspect();
  bool IsIdleTooLong(const Client& client) const;

  Dispatcher& dispatcher_;
  Timer timer_;
};

}  // namespace ketch
