#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "ketch/base/hooks.h"
#include "ketch/dispatch/admission.h"
#include "ketch/dispatch/blocked_clients.h"
#include "ketch/dispatch/change_feed.h"
#include "ketch/dispatch/client_list.h"
#include "ketch/dispatch/command_listener.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/gates.h"
#include "ketch/dispatch/replication_status.h"
#include "ketch/dispatch/watched_keys.h"

namespace ketch {

class RequestBatch;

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

  // What the latest requests have taken to parse. It is kept for the next ones, whoever sends them.
  size_t batch_memory() const { return batch_memory_; }

  Hooks<CommandListener>& command_listeners() { return command_listeners_; }

  void set_timing_listener(TimingListener* listener) { timing_listener_ = listener; }

  // Whether memory was full when the running command, transaction or script began.
  bool out_of_memory() const { return out_of_memory_; }
  void set_out_of_memory(bool out_of_memory) { out_of_memory_ = out_of_memory; }

  ClientList& clients() { return clients_; }
  Gates& gates() { return gates_; }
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
  void DropHttpClient(Client& client);

  Keyspace& keyspace_;
  const Settings& settings_;
  const Clock& clock_;

  DispatchStats stats_;
  ClientList clients_{keyspace_, settings_, clock_, stats_};
  Gates gates_{clients_};
  CommandTable commands_;
  ChangeFeed feed_;
  BlockedClients blocked_{*this};
  WatchedKeys watched_{keyspace_};

  Hooks<CommandListener> command_listeners_;
  TimingListener* timing_listener_ = nullptr;
  bool out_of_memory_ = false;

  Time next_http_warning_;

  CommandFlags unit_flags_ = 0;  // Of all that its command, transaction or script has run.
  std::unique_ptr<RequestBatch> spare_batch_;
  size_t batch_memory_ = 0;
  std::string error_;
  Admission admission_;
  ReplicationStatus replication_;
};

// MULTI, EXEC, DISCARD, WATCH and UNWATCH.
void AddTransactionCommands(CommandTable& table);

// COMMAND and its subcommands.
void AddIntrospectionCommands(CommandTable& table);

}  // namespace ketch
