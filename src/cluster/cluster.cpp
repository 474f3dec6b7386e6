#include "ketch/cluster/cluster.h"

#include "commands.h"
#include "ketch/dispatch/command_table.h"
#include "migrations.h"

namespace ketch {

struct Cluster::Parts {
  Parts(const Services& services, Info& info)
      : migrations(services, info),
        node(services.config.settings().cluster_enabled ? std::make_unique<cluster::LocalNode>(services, migrations)
                                                        : nullptr) {}

  cluster::Migrations migrations;
  std::unique_ptr<cluster::LocalNode> node;
};

Cluster::Cluster(const Services& services, Info& info) : parts_(std::make_unique<Parts>(services, info)) {
  cluster::LocalNode* const node = parts_->node.get();
  if (node != nullptr) parts_->migrations.set_sender(&node->topology().myself());
  AddQueryCommands(services.commands, node);
  AddAdminCommands(services.commands, node);
  AddScanCommand(services.commands, node);
  info.Add(InfoSection::kCluster, [node](InfoWriter& out) { out.Field("cluster_enabled", node != nullptr); });
  info.Add(InfoSection::kMemory, [node](InfoWriter& out) {
    out.Field("mem_cluster_links", node != nullptr ? node->bus().BufferMemory() : 0);
  });
  if (node != nullptr) info.OnReset([node] { node->ResetStats(); });
}

Cluster::~Cluster() = default;

bool Cluster::Serves(size_t slot) const {
  return !parts_->node || parts_->node->topology().my_primary().slots.Has(slot);
}

}  // namespace ketch
