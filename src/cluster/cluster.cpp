#include "ketch/cluster/cluster.h"

#include "commands.h"
#include "ketch/base/log.h"
#include "ketch/dispatch/change_feed.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/replication/replication.h"
#include "migrations.h"

namespace ketch {

struct Cluster::Parts {
  Parts(const Services& services, Info& info)
      : feed(services.feed),
        replication(services.replication),
        migrations(services, info),
        node(services.config.settings().cluster_enabled ? std::make_unique<cluster::LocalNode>(services, migrations)
                                                        : nullptr) {}

  ChangeFeed& feed;
  Replication& replication;
  cluster::Migrations migrations;
  std::unique_ptr<cluster::LocalNode> node;
};

Cluster::Cluster(const Services& services, Info& info) : parts_(std::make_unique<Parts>(services, info)) {
  cluster::LocalNode* const node = parts_->node.get();
  if (node != nullptr) parts_->migrations.set_sender(&node->topology().myself());
  AddQueryCommands(services.commands, node);
  AddAdminCommands(services.commands, node);
  AddFlushCommands(services.commands, node);
  AddScanCommand(services.commands, node);
  info.Add(InfoSection::kCluster, [node](InfoWriter& out) { out.Field("cluster_enabled", node != nullptr); });
  info.Add(InfoSection::kMemory, [this](InfoWriter& out) { out.Field("mem_cluster_links", link_memory()); });
  info.Add(InfoSection::kClients, [node](InfoWriter& out) {
    out.Field("cluster_connections", node != nullptr ? node->bus().link_count() : 0);
  });
  if (node != nullptr) info.OnReset([node] { node->ResetStats(); });
}

Cluster::~Cluster() = default;

bool Cluster::Serves(size_t slot) const {
  return !parts_->node || parts_->node->topology().my_primary().slots.Has(slot);
}

bool Cluster::owns_slots() const { return parts_->node && !parts_->node->topology().myself().slots.empty(); }

void Cluster::NameSuccessor(uint64_t last_write) {
  if (!owns_slots()) return;
  const cluster::Topology& topology = parts_->node->topology();
  for (const auto& [host, port] : parts_->replication.ReplicasAt(last_write)) {
    for (const cluster::Node* replica : topology.ReplicasOf(topology.myself())) {
      const cluster::Address& address = replica->address;
      if (address.ip != host || (address.port != port && address.tls_port != port)) continue;
      LogNotice("Asking the replica {} to take over.", replica->id.text());
      const std::string_view order[] = {"CLUSTER", "FAILOVER", "FORCE", "REPLICAID", replica->id.text()};
      parts_->feed.Append(0, Words(order), kToReplicas);
      return parts_->feed.for_replicas().Publish();
    }
  }
  LogWarning("No replica has all the writes, so none is asked to take over.");
}

const cluster::Member* Cluster::member() const { return parts_->node ? &parts_->node->member() : nullptr; }

std::string_view Cluster::run_id() const { return parts_->node->run_id(); }

std::string Cluster::DescribeHealth() const { return parts_->node ? HealthLines(parts_->node->member()) : ""; }

size_t Cluster::link_memory() const { return parts_->node ? parts_->node->bus().BufferMemory() : 0; }

}  // namespace ketch
