#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <string_view>
#include <vector>

#include "ketch/base/hooks.h"
#include "ketch/dispatch/admission.h"
#include "ketch/dispatch/blocked_clients.h"
#include "ketch/dispatch/change_feed.h"
#include "ketch/dispatch/client.h"
#include "ketch/dispatch/client_memory.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/gate.h"
#include "ketch/dispatch/watched_keys.h"

namespace ketch {

class AccessControl;
class RequestBatch;

// Hears of each command that runs, the ones inside transactions and scripts included.
class CommandListener {
 public:
  virtual void BeforeCommand(const Call& /*call*/) {}
  virtual void AfterCommand(const Call& /*call*/, bool /*failed*/) {}

 protected:
  ~CommandListener() = default;
};

// Hears how long commands take. Reading the clock twice costs as much as a fifth of a GET, so the listener says in
// CommandStats::next_timed_call which run it wants timed next. A bulky request or reply is timed in any case.
class TimingListener {
 public:
  virtual void OnTimed(const Call& call, std::chrono::nanoseconds duration) = 0;

 protected:
  ~TimingListener() = default;
};

struct DispatchStats {
  uint64_t commands = 0;
  uint64_t error_replies = 0;
  uint64_t unexpected_error_replies = 0;  // To a primary's commands, or a replica's.
  std::map<std::string, uint64_t, std::less<>> errors_by_code;
  uint64_t connections = 0;
  uint64_t query_buffer_disconnections = 0;
  uint64_t output_buffer_disconnections = 0;
  uint64_t rejected_connections = 0;
  uint64_t evicted_clients = 0;
  std::array<uint64_t, 4> access_denials = {};  // By DenialReason.
};

// What replication keeps in step for the features that do not know of it.
struct ReplicationStatus {
  bool replica = false;
  std::string_view write_refusal;  // The error that a client's write gets, if any.
  std::string_view stale_refusal;  // The error that a command without kStale gets, if any.
  size_t buffer_memory = 0;        // Held for replicas beyond the backlog. Eviction must not count it, as it feeds it.
};

// Takes clients' bytes to their effects: parse a batch, prefetch, check, run, feed.
class Dispatcher {
 public:
  Dispatcher(Keyspace& keyspace, const Settings& settings, const Clock& clock);
  ~Dispatcher();

  // Runs what the client has sent, these bytes included, until it has to wait. What is left is kept in client.input.
  // Call it without bytes when a client has been resumed.
  void Receive(Client& client, std::string_view bytes = {});

  // Runs the whole requests at the start of `input`, until the client has to wait. Returns the bytes that they took.
  size_t Process(Client& client, std::string_view input);

  // Checks and runs one command on behalf of another that is running: EXEC, or a script. The reply, which may be an
  // error, goes to the client's output. Returns whether it succeeded.
  bool RunNested(Client& client, const Request& request, Origin origin);

  // The running command, transaction or script counts as a write, even if it runs no command that is one.
  void CountAsWrite() { unit_flags_ |= kWrite; }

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
  const ClientMemory& client_memory() const { return client_memory_; }

  // What the latest requests have taken to parse. It is kept for the next ones, whoever sends them.
  size_t batch_memory() const { return batch_memory_; }

  // It must be set before any client with a transport comes.
  void set_access(AccessControl& access) { access_ = &access; }
  AccessControl& access() const { return *access_; }

  // The client whose command, transaction or script is running, or null.
  Client* running_client() const { return running_client_; }

  // Both do nothing the second time. Neither may be called from a gate's Check. Removing one retries the postponed.
  void AddGate(Gate& gate);
  void RemoveGate(Gate& gate);
  void SetGate(Gate& gate, bool up) { up ? AddGate(gate) : RemoveGate(gate); }
  void RetryPostponed();

  // Returns the client to the state of a new connection, as RESET does.
  void Reset(Client& client);

  Hooks<CommandListener>& command_listeners() { return command_listeners_; }
  Hooks<ClientListener>& client_listeners() { return client_listeners_; }

  void set_timing_listener(TimingListener* listener) { timing_listener_ = listener; }

  // Whether memory was full when the running command, transaction or script began.
  bool out_of_memory() const { return out_of_memory_; }
  void set_out_of_memory(bool out_of_memory) { out_of_memory_ = out_of_memory; }

  // Those with a transport, by id.
  const std::map<uint64_t, Client*>& clients() const { return clients_; }
  Client* FindClient(uint64_t id) const;

  Admission& admission() { return admission_; }
  CommandTable& commands() { return commands_; }
  ChangeFeed& feed() { return feed_; }
  BlockedClients& blocked() { return blocked_; }
  const BlockedClients& blocked() const { return blocked_; }
  WatchedKeys& watched() { return watched_; }
  Keyspace& keyspace() { return keyspace_; }
  const Settings& settings() const { return settings_; }
  const Clock& clock() const { return clock_; }
  DispatchStats& stats() { return stats_; }
  ReplicationStatus& replication() { return replication_; }

 private:
  friend class BlockedClients;
  friend class Client;

  uint64_t NewClientId() { return ++last_client_id_; }
  void Register(Client& client);
  void Unregister(Client& client);

  bool Dispatch(Client& client, const Request& request);
  Gate::Verdict Check(Client& client, const Request& request, Origin origin);
  Gate::Verdict Admit(Client& client, const Request& request, Origin origin);
  void Refuse(Client& client, const Request& request, std::string_view error);
  void Enqueue(Client& client, const Request& request);
  void RunUnit(Client& client, const Request& request, Origin origin);
  bool Run(Client& client, const Request& request, Origin origin);
  void RunBelowCeiling(Call& call);
  void RunMuted(Call& call);
  void RunUntilRefused(Call& call);
  void FinishReply(Client& client, ReplyWriter::Mark start);
  bool AwaitsLogin(const Client& client) const;
  void EnforceInputLimit(Client& client);
  size_t OutputCeiling(const Client& client) const;
  size_t ClientMemoryLimit() const;
  void EnforceMemoryLimit(Client& client);
  void DropHttpClient(Client& client);

  Keyspace& keyspace_;
  const Settings& settings_;
  const Clock& clock_;

  CommandTable commands_;
  ChangeFeed feed_;
  BlockedClients blocked_{*this};
  WatchedKeys watched_{keyspace_};

  std::vector<Gate*> gates_;
  Hooks<CommandListener> command_listeners_;
  Hooks<ClientListener> client_listeners_;
  TimingListener* timing_listener_ = nullptr;
  bool out_of_memory_ = false;

  std::map<uint64_t, Client*> clients_;
  uint64_t last_client_id_ = 0;
  std::vector<uint64_t> postponed_;
  ClientMemory client_memory_;
  AccessControl* access_ = nullptr;
  Time next_http_warning_;

  Client* running_client_ = nullptr;  // Time stands still while there is one.
  CommandFlags unit_flags_ = 0;       // Of all that its command, transaction or script has run.
  std::unique_ptr<RequestBatch> spare_batch_;
  size_t batch_memory_ = 0;
  std::string error_;
  Admission admission_;
  DispatchStats stats_;
  ReplicationStatus replication_;
};

// MULTI, EXEC, DISCARD, WATCH and UNWATCH.
void AddTransactionCommands(CommandTable& table);

// COMMAND and its subcommands.
void AddIntrospectionCommands(CommandTable& table);

}  // namespace ketch
