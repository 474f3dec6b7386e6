#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "ketch/base/random.h"
#include "ketch/base/timers.h"
#include "ketch/dispatch/call.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/info.h"
#include "ketch/statistics/command_meter.h"

namespace ketch {

// HOTKEYS: between START and STOP, finds the keys whose commands take the most time, or the most bytes.
class HotKeys {
 public:
  // Whether this server has the keys of a slot. Outside a cluster it has all.
  using ServesSlot = std::function<bool(size_t)>;

  HotKeys(CommandTable& commands, Hooks<CommandListener>& listeners, const Clock& clock, Timers& timers, Info& info,
          ServesSlot serves_slot);
  ~HotKeys();

 private:
  struct Session;

  void Start(Call& call);
  void Stop(Call& call);
  void Get(Call& call) const;
  void Reset(Call& call);

  bool active() const;
  void End();
  void Count(Words words, const KeyPositions& keys, const CommandCost& cost);

  const Clock& clock_;
  ServesSlot serves_slot_;
  CommandMeter meter_;
  Timer end_timer_;
  Random random_{0};                  // Only to keep samples out of step with a client's own rhythm.
  std::unique_ptr<Session> session_;  // It stays after its end, for GET.
};

}  // namespace ketch
