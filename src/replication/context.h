#pragma once

#include <cstdint>
#include <string_view>

#include "dialect.h"
#include "history.h"
#include "ketch/config/settings.h"
#include "ketch/dispatch/dispatcher.h"
#include "ketch/persistence/persistence.h"
#include "ketch/replication/replication.h"
#include "ketch/replication/shard_member.h"

namespace ketch::replication {

// A streamed snapshot ends with a random mark of this size, which its first line announces.
inline constexpr size_t kEndMarkSize = 40;

// The name of a ShardMember's note: as an attribute of a snapshot, and before it in the stream's REPLCONF capa.
inline constexpr std::string_view kShardNote = "ketch-shard:";

struct Stats {
  uint64_t full_syncs = 0;
  uint64_t partial_syncs = 0;
  uint64_t refused_partial_syncs = 0;
  uint64_t bytes_in = 0;
  uint64_t bytes_out = 0;
};

// What the parts of this module share.
struct Context : Replication::Services {
  Context(Dispatcher& dispatcher, const Replication::Services& services)
      : Services(services),
        dispatcher(dispatcher),
        settings(dispatcher.settings()),
        clock(dispatcher.clock()),
        keyspace(dispatcher.keyspace()),
        commands(dispatcher.commands()),
        clients(dispatcher.clients()),
        gates(dispatcher.gates()),
        blocked(dispatcher.blocked()),
        feed(dispatcher.feed()),
        status(dispatcher.replication()),
        history(keyspace.random()),
        restated(keyspace.random()) {}

  SteadyTime now() const { return clock.SteadyNow(); }
  int64_t SecondsSince(SteadyTime time) const { return std::chrono::floor<Seconds>(now() - time).count(); }
  bool TimedOut(SteadyTime last_sign) const { return now() - last_sign > Seconds(settings.repl_timeout); }

  Dispatcher& dispatcher;  // To run the primary's commands.
  const Settings& settings;
  const Clock& clock;
  Keyspace& keyspace;
  CommandTable& commands;
  ClientList& clients;
  Gates& gates;
  BlockedClients& blocked;
  ChangeFeed& feed;
  ReplicationStatus& status;
  History history;
  Dialect dialect = Dialect::kKetch;  // Of what the history is being given.

  // On a replica, its own statement of the changes, for those of its replicas that do not understand that dialect.
  History restated;

  Stats stats;
  ShardMember* shard_member = nullptr;
};

}  // namespace ketch::replication
