#pragma once

#include <bitset>

#include "ketch/base/timers.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/gates.h"
#include "ketch/dispatch/info.h"
#include "ketch/keyspace/keyspace.h"

namespace ketch {

// CLIENT PAUSE and UNPAUSE, and the server's own pauses of writes. While any lasts, neither a client nor expiry changes
// the data.
class ClientPause final : private Gate {
 public:
  enum class Reason : uint8_t { kFailover, kClusterFailover, kShutdown };

  ClientPause(CommandTable& commands, Gates& gates, Keyspace& keyspace, Timers& timers);

  // Makes writes wait, until this is called again for the same reason. CLIENT UNPAUSE does not end that.
  void PauseWrites(Reason reason, bool paused);
  bool paused_by_server() const { return reasons_.any(); }
  bool paused_by_client() const { return timer_.pending(); }
  bool paused_only_for(Reason reason) const {
    return !paused_by_client() && reasons_.count() == 1 && reasons_[static_cast<size_t>(reason)];
  }
  bool paused() const { return paused_by_client() || paused_by_server(); }

  void Describe(InfoWriter& out) const;

 private:
  void Pause(Call& call);
  void Unpause(Call& call);
  void End();
  void Update();
  Verdict Check(Client& client, const Request& request, Origin origin) override;

  Gates& gates_;
  Keyspace& keyspace_;
  Timer timer_;
  Time end_;
  bool reads_too_ = false;
  std::bitset<3> reasons_;
};

}  // namespace ketch
