#pragma once

#include <cstddef>
#include <list>
#include <memory>
#include <string>
#include <vector>

#include "ketch/cluster/cluster.h"
#include "ketch/cluster/topology.h"
#include "ketch/dispatch/client_pause.h"
#include "ketch/dispatch/info.h"
#include "ketch/dispatch/key_map.h"
#include "remote_server.h"

namespace ketch::cluster {

// MIGRATE. Only its caller waits for the target, and so do clients that would write the keys in flight.
//
// A key is deleted here only once the target has acknowledged the very value that it has here. Should a command change
// it unannounced, as a script or a woken BLMOVE can, it is sent again while all writes wait.
//
// A key may also vanish in flight, by expiry, eviction or a flush. It counts as here until the target has answered, or
// a client could write it there first, and the copy that is on its way would replace that.
class Migrations final : private Gate, private KeyspaceListener {
 public:
  Migrations(const Cluster::Services& services, Info& info);
  ~Migrations();

  // The node that this server is, in a cluster.
  void set_sender(const Node* sender) { sender_ = sender; }

  bool busy() const;

  // Whether a request names a key in flight. Postponed clients are retried whenever a flight ends.
  bool NamesKeyInFlight(const Client& client, const Request& request) const;

  // The keys of a slot that are in flight and no longer stored.
  std::vector<std::string> VanishedKeys(Slot slot) const;

 private:
  struct Transfer;
  struct IdleServer {
    std::unique_ptr<RemoteServer> server;
    SteadyTime since;
  };

  void Migrate(Call& call);
  std::unique_ptr<RemoteServer> ServerAt(const HostAndPort& address);
  void SendKeys(Transfer& transfer);
  void ConcludeAnswered();
  bool Conclude(Transfer& transfer, const RemoteServer::Answer& answer);
  void End(Transfer& transfer);
  void CloseIdleServers();

  Verdict Check(Client& client, const Request& request, Origin origin) override;
  void OnKeyChanged(size_t database, Key key, ChangeKind kind) override;
  void OnTableReplaced(size_t database, const KeyTable& before, const KeyTable& after) override;

  const Cluster::Services services_;
  const Node* sender_ = nullptr;
  std::list<Transfer> transfers_;
  KeyMap<bool> changed_in_flight_;  // It has every key in flight.
  std::vector<IdleServer> idle_servers_;
  Timer conclude_timer_;
  Timer idle_timer_;
};

}  // namespace ketch::cluster
