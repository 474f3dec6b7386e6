#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string_view>

#include "ketch/base/hooks.h"
#include "ketch/dispatch/client.h"
#include "ketch/dispatch/client_memory.h"
#include "ketch/dispatch/dispatch_stats.h"

namespace ketch {

class AccessControl;
class Keyspace;
struct Settings;

// The clients, what is sent to them apart from commands' replies, and the bounds on what they make the server hold.
class ClientList {
 public:
  ClientList(const Keyspace& keyspace, const Settings& settings, const Clock& clock, DispatchStats& stats)
      : keyspace_(keyspace), settings_(settings), clock_(clock), stats_(stats) {}

  // Those with a transport, by id.
  const std::map<uint64_t, Client*>& all() const { return clients_; }
  Client* Find(uint64_t id) const;

  // The client whose command, transaction or script is running, or null. Time stands still while there is one.
  Client* running() const { return running_; }

  // Returns the client to the state of a new connection, as RESET does.
  void Reset(Client& client);

  ProtocolLimits LimitsFor(const Client& client) const;

  // Writes an error reply, and counts it.
  void ReplyError(Client& client, std::string_view error);

  // Sends an encoded message that answers no request. It never lands inside a reply.
  void Push(Client& client, std::string_view message);

  // The same for a notice, which tells of what the server has done. Evicting a key causes more of those, so no key is
  // evicted for their sake.
  void Notify(Client& client, std::string_view message);

  // Closes the client if its output is beyond client-output-buffer-limit, and the clients that hold the most if all
  // together are beyond maxmemory-clients.
  void EnforceOutputLimit(Client& client);

  // Must follow a change to what the client holds, unless that is the work of its own command or of a push. The sums
  // are kept only while maxmemory or maxmemory-clients is set.
  void RecountMemory(Client& client);
  const ClientMemory& memory() const { return memory_; }

  // It must be set before any client with a transport comes.
  void set_access(AccessControl& access) { access_ = &access; }
  AccessControl& access() const { return *access_; }

  Hooks<ClientListener>& listeners() { return listeners_; }
  DispatchStats& stats() const { return stats_; }

 private:
  friend class BlockedClients;
  friend class Client;
  friend class Dispatcher;

  uint64_t NewId() { return ++last_id_; }
  void Register(Client& client);
  void Unregister(Client& client);

  bool AwaitsLogin(const Client& client) const;
  void EnforceInputLimit(Client& client);
  size_t OutputCeiling(const Client& client) const;
  size_t MemoryLimit() const;
  void EnforceMemoryLimit(Client& client);

  const Keyspace& keyspace_;
  const Settings& settings_;
  const Clock& clock_;
  DispatchStats& stats_;
  std::map<uint64_t, Client*> clients_;
  uint64_t last_id_ = 0;
  Client* running_ = nullptr;
  ClientMemory memory_;
  AccessControl* access_ = nullptr;
  Hooks<ClientListener> listeners_;
};

}  // namespace ketch
