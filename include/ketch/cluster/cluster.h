#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "ketch/base/file_system.h"
#include "ketch/base/hooks.h"
#include "ketch/base/network.h"
#include "ketch/base/timers.h"
#include "ketch/config/config.h"
#include "ketch/dispatch/info.h"

namespace ketch {

class Channels;
class ClientPause;
class BlockedClients;
class ChangeFeed;
class ClientList;
class CommandListener;
class CommandTable;
class Gates;
class Keyspace;
class Replication;
struct ReplicationStatus;

namespace cluster {
class Member;
}

// Cluster mode, with its commands, and MIGRATE. Without cluster-enabled all but MIGRATE only says that it is off.
class Cluster {
 public:
  struct Services {
    Config& config;
    const Clock& clock;
    Keyspace& keyspace;
    CommandTable& commands;
    ClientList& clients;
    Gates& gates;
    BlockedClients& blocked;
    ChangeFeed& feed;
    Hooks<CommandListener>& command_listeners;
    const ReplicationStatus& replication_status;
    FileSystem& files;
    Network& network;
    Timers& timers;
    Channels& channels;
    ClientPause& pause;
    Replication& replication;
  };

  // It must be built before the data is loaded, and joins the other nodes after that. Throws OperatorError if
  // nodes.conf is damaged, in use or cannot be written, or if the bus cannot listen.
  Cluster(const Services& services, Info& info);
  ~Cluster();

  // Whether the slot is one of this node's shard. Without cluster-enabled, all are.
  bool Serves(size_t slot) const;

  bool owns_slots() const;

  // For a primary that will never write again: tells a replica that has reached this offset to take over now.
  void NameSuccessor(uint64_t last_write);

  // This node's view of the cluster. Null without cluster-enabled.
  const cluster::Member* member() const;

  // Tells this process from any other that was the same node. Requires cluster-enabled.
  std::string_view run_id() const;

  // The lines of CLUSTER INFO that tell of its state, slots and nodes. There are none without cluster-enabled.
  std::string DescribeHealth() const;

  // What the bus holds in buffers.
  size_t link_memory() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace ketch
