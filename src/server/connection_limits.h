#pragma once

#include "ketch/base/timers.h"
#include "ketch/dispatch/change_feed.h"
#include "ketch/dispatch/client_list.h"
#include "ketch/dispatch/info.h"
#include "ketch/keyspace/keyspace.h"

namespace ketch {

struct Settings;

// Who may come and who may stay: maxclients, timeout, and the limits that pass with time alone.
class ConnectionLimits final : private ClientListener {
 public:
  ConnectionLimits(ClientList& clients, ChangeFeed& feed, Keyspace& keyspace, const Settings& settings, Timers& timers,
                   Info& info);

 private:
  void Welcome(Client& client) override;
  void Forget(Client& /*client*/) override {}
  void Inspect();
  bool IsIdleTooLong(const Client& client) const;

  ClientList& clients_;
  ChangeFeed& feed_;
  Keyspace& keyspace_;
  const Settings& settings_;
  Timer timer_;
};

}  // namespace ketch
