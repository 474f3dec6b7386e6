#include "ketch/replication/replication.h"

#include <algorithm>

#include "commands.h"
#include "ketch/dispatch/client_pause.h"

namespace ketch {

Replication::Replication(Config& config, Dispatcher& dispatcher, Info& info, const Services& services)
    : node_(std::make_unique<replication::Node>(config, dispatcher, services)) {
  AddSyncCommands(*node_);
  AddReports(*node_, info);
}

Replication::~Replication() = default;

void Replication::Follow(const HostAndPort& primary) { node_->Follow(primary); }
void Replication::BecomePrimary() { node_->BecomePrimary(); }
const std::optional<HostAndPort>& Replication::primary() const { return node_->primary(); }

uint64_t Replication::offset() const {
  return primary() && !node_->context.history.recording() ? 0 : node_->stream.offset();
}

uint64_t Replication::comparable_offset() const { return primary() && !node_->link.shares_history() ? 0 : offset(); }

bool Replication::link_up() const { return node_->link.state() == replication::PrimaryLink::State::kUp; }
bool Replication::has_synced() const { return node_->link.has_synced(); }
SteadyTime Replication::last_heard() const { return node_->link.last_streamed(); }

std::optional<SteadyTime> Replication::link_down_since() const {
  return link_up() ? std::nullopt : std::optional(node_->link.down_since());
}

void Replication::PauseWrites(bool paused) {
  node_->context.pause.PauseWrites(ClientPause::Reason::kClusterFailover, paused);
}

void Replication::set_shard_member(ShardMember* member) { node_->context.shard_member = member; }
uint64_t Replication::bytes_received() const { return node_->context.stats.bytes_in; }
void Replication::ChangeId() { node_->context.history.Disown(); }
void Replication::SendNote() { node_->stream.SendNote(); }

size_t Replication::memory() const { return node_->context.history.backlog().size(); }

void Replication::AskForAcknowledgements() { node_->stream.AskForAcknowledgements(); }

size_t Replication::CountReplicasBehind(uint64_t offset) const {
  const auto& replicas = node_->replicas.all();
  return static_cast<size_t>(std::count_if(replicas.begin(), replicas.end(), [&](const replication::Replica& replica) {
    return replica.online() && replica.introduction().speaks_psync && replica.acknowledged() < offset;
  }));
}

std::vector<HostAndPort> Replication::ReplicasAt(uint64_t offset) const {
  std::vector<HostAndPort> addresses;
  for (const replication::Replica& replica : node_->replicas.all()) {
    if (replica.online() && replica.acknowledged() >= offset) addresses.push_back(replica.introduction().address);
  }
  return addresses;
}

}  // namespace ketch
