#pragma once

#include "ketch/base/timers.h"
#include "ketch/dispatch/dispatcher.h"

namespace ketch {

// CLIENT PAUSE and UNPAUSE. While it lasts the data does not change, not even by expiry.
class ClientPause final : private Gate {
 public:
  ClientPause(Dispatcher& dispatcher, Timers& timers);

 private:
  void Pause(Call& call);
  void Unpause(Call& call);
  void End();
  Verdict Check(Client& client, const Request& request, Origin origin) override;

  Dispatcher& dispatcher_;
  Timer timer_;
  Time end_;
  bool reads_too_ = false;
  bool stopped_expiry_ = false;
};

}  // namespace ketch
