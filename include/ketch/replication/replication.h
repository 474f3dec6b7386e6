#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "ketch/base/file_system.h"
#include "ketch/base/network.h"
#include "ketch/base/timers.h"
#include "ketch/config/config.h"
#include "ketch/dispatch/info.h"

namespace ketch {

class ClientPause;
class Dispatcher;
class Persistence;
class ShardMember;

namespace replication {
class Node;
}  // namespace replication

// This server as a primary and as a replica, with the commands, settings and INFO fields of both. It speaks PSYNC, so
// the other end may be Redis or Valkey.
class Replication {
 public:
  struct Services {
    Network& network;
    FileSystem& disk;
    Executor& loop;
    Timers& timers;
    Persistence& persistence;
    ClientPause& pause;
  };

  // It must be built before the data is loaded, and starts to work after that.
  Replication(Config& config, Dispatcher& dispatcher, Info& info, const Services& services);
  ~Replication();

  // These do what REPLICAOF does, and nothing if the server is in that state already. They may be called while the
  // data is loading and from a command, but not while a script is stuck.
  void Follow(const HostAndPort& primary);
  void BecomePrimary();

  // Nothing for a primary.
  const std::optional<HostAndPort>& primary() const;

  // How far the data has come in the replication stream: what a primary has written, or a replica has applied. It is 0
  // for a replica that knows of no place in any stream.
  uint64_t offset() const;

  // The same, or 0 for a replica whose data is not known to come from its present primary's history. Only this one may
  // be compared with the offsets of other servers.
  uint64_t comparable_offset() const;

  // For a replica: whether it is in step with its primary now, and whether it has been since it began to follow it.
  bool link_up() const;
  bool has_synced() const;

  // When the link went down, or when this replica began to follow if it was never up. Nothing while it is up.
  std::optional<SteadyTime> link_down_since() const;

  // When the last bytes came from the primary. It has a meaning only if has_synced().
  SteadyTime last_heard() const;

  // For a cluster's manual failover: writes wait, nothing expires, and offset() stands still.
  void PauseWrites(bool paused);

  // Null outside a cluster. It hears OnLoaded only if it is set before that.
  void set_shard_member(ShardMember* member);

  // What has come from primaries.
  uint64_t bytes_received() const;

  // Takes a new replication ID and forgets the old ones, so that the next sync is a full one.
  void ChangeId();

  // Must follow a change of a primary's note.
  void SendNote();

  // The memory of the backlog and of what waits for replicas.
  size_t memory() const;

  // For a shutdown: the replicas that are online and have yet to acknowledge `offset`, and a way to hurry them.
  size_t CountReplicasBehind(uint64_t offset) const;

  // Where those replicas listen that have acknowledged this offset.
  std::vector<HostAndPort> ReplicasAt(uint64_t offset) const;
  void AskForAcknowledgements();

 private:
  std::unique_ptr<replication::Node> node_;
};

}  // namespace ketch
