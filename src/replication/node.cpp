#include "node.h"

#include <utility>

#include "ketch/base/log.h"
#include "ketch/base/log_format.h"

namespace ketch::replication {
namespace {

using Kinship = PrimaryLink::Kinship;

constexpr Milliseconds kTickPeriod(100);

}  // namespace

Node::Node(Config& config, Dispatcher& dispatcher, const Replication::Services& services)
    : Gate(Stage::kReplica),
      context(dispatcher, services),
      replicas(context,
               [this] {
                 waits.Serve();
                 failover.OnProgress();
                 UpdateGate();
               }),
      stream(context, replicas, context.history),
      restated_stream(context, replicas, context.restated),
      link(context, replicas,
           {.up_or_down = [this] { UpdateGate(); },
            .answered = [this](bool agreed) { failover.OnAnswer(agreed); },
            .replacing_data = [this] { restated_stream.End("this server takes other data from its primary"); }}),
      waits(context, replicas, stream),
      failover(
          context, replicas, stream,
          {.hand_over = [this](const HostAndPort& to) { Follow(to, true); }, .take_back = [this] { BecomePrimary(); }}),
      local_deadlines(context.keyspace, context.clock, context.clients, context.status),
      config_(config),
      primary_(context.settings.replicaof),
      tick_timer_(services.timers, [this] { Tick(); }),
      step_down_timer_(services.timers, [this] { StepDown(); }) {
  if (primary_ && context.settings.cluster_enabled) {
    throw OperatorError("replicaof is not allowed in cluster mode. Remove it, and use CLUSTER REPLICATE.");
  }
  Persistence& persistence = context.persistence;
  persistence.set_on_loaded([this](const auto& position) { OnLoaded(position); });
  persistence.snapshots().set_position_source([this] { return context.history.position(); });
  persistence.aof().set_on_progress([this] {
    waits.Serve();
    link.OnAofProgress();
  });
  config.OnChange({"replica-read-only", "replica-serve-stale-data", "min-replicas-to-write", "min-replicas-max-lag"},
                  [this] { UpdateGate(); });
  link.Stop();
  UpdateGate();
}

Node::~Node() {
  context.feed.Publish();  // While the AOF can still note the position.
  context.persistence.snapshots().set_position_source(nullptr);
  context.persistence.aof().set_on_progress(nullptr);
  context.gates.Remove(*this);
}

void Node::OnLoaded(const std::optional<ReplicationPosition>& position) {
  loaded_ = true;
  if (position && position->database < context.settings.databases) {
    LogNotice("The data is that of offset {} of the replication stream {}.", position->offset, position->id);
    context.history.BeginAt(*position);
  }
  if (primary_) link.Start(*primary_, Kinship::kFormerPrimary);
  TakeUpRole();
  if (context.shard_member != nullptr) context.shard_member->OnLoaded();
}

void Node::Follow(const HostAndPort& primary, bool take_over) {
  if (primary_ == primary) return;
  SetLogRole(/*replica=*/true);
  LogNotice("REPLICAOF {}:{} enabled: this server is now a replica.", primary.host, primary.port);
  const bool was_primary = !std::exchange(primary_, primary);
  if (was_primary) ReleaseBlockedClients();
  if (loaded_) link.Start(primary, take_over ? Kinship::kSuccessor : Kinship::kStranger);
  TakeUpRole();
}

void Node::BecomePrimary() {
  if (!primary_) return;
  SetLogRole(/*replica=*/false);
  LogNotice("MASTER MODE enabled: this server is now a primary.");
  primary_.reset();
  link.Stop();
  TakeUpRole();
}

void Node::TakeUpRole() {
  // A cluster keeps the roles in a file of its own.
  if (!context.settings.cluster_enabled) config_.Record(&Settings::replicaof, primary_);
  if (!loaded_) return UpdateGate();
  if (primary_) {
    // The history must get the rest of a transaction too, or it would no longer name the data.
    context.clients.running() != nullptr ? step_down_timer_.RunAfter({}) : StepDown();
  } else {
    step_down_timer_.Cancel();
    context.keyspace.set_expiry_mode(ExpiryMode::kRemove);
    replicas.DropAll("it has to learn the new replication ID");
    restated_stream.End("this server is now a primary");
    context.dialect = Dialect::kKetch;
    context.history.BranchOff();
    if (context.history.recording()) stream.Start();
  }
  UpdateGate();
  tick_timer_.RunAfter(kTickPeriod);
}

void Node::StepDown() {
  context.keyspace.set_expiry_mode(ExpiryMode::kHide);
  stream.Stop();
}

History& Node::HistoryFor(const Introduction& replica) {
  return replica.snapshot_only || Understands(replica.dialect(), context.dialect) ? context.history : context.restated;
}

void Node::EnsureRecording(History& history) {
  if (history.recording()) return;
  history.Begin();
  (&history == &context.history ? stream : restated_stream).Start();
  tick_timer_.RunAfter(kTickPeriod);
}

// A replica would never serve them, and their writes might not survive the next sync.
void Node::ReleaseBlockedClients() {
  for (const auto& [id, client] : context.clients.all()) {
    const bool waits_for_key = client->last_command != nullptr && client->last_command->Has(kWrite | kReadOnly);
    if (Redirects(*client) && waits_for_key && context.blocked.Interrupt(*client, RedirectError())) continue;
    const bool was_blocked = context.blocked.Interrupt(
        *client, "UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)");
    if (was_blocked) client->CloseAfterReply();
  }
}

bool Node::Redirects(const Client& client) const {
  return client.follows_redirects && primary_ && !context.settings.cluster_enabled;
}

std::string_view Node::RedirectError() {
  if (primary_) redirect_error_ = fmt::format("REDIRECT {}:{}", primary_->host, primary_->port);
  return redirect_error_;
}

void Node::Tick() {
  replicas.Tick();
  stream.Tick();
  restated_stream.Tick();
  link.Tick();
  local_deadlines.Tick();
  UpdateGate();
  if (primary_ || context.history.recording()) tick_timer_.RunAfter(kTickPeriod);
}

void Node::UpdateGate() {
  const Settings& settings = context.settings;
  ReplicationStatus& status = context.status;
  status.replica = primary_.has_value();
  status.write_refusal = status.stale_refusal = {};
  if (primary_) {
    if (settings.replica_read_only) status.write_refusal = "READONLY You can't write against a read only replica.";
    if (!settings.replica_serve_stale_data && link.state() != PrimaryLink::State::kUp) {
      status.stale_refusal = "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.";
    }
  } else if (settings.min_replicas_max_lag != 0 && replicas.CountGood() < settings.min_replicas_to_write) {
    status.write_refusal = "NOREPLICAS Not enough good replicas to write.";
  }
  local_deadlines.set_writable(primary_ && !settings.replica_read_only);
  context.gates.Set(*this, status.replica || !status.write_refusal.empty());
}

Gate::Verdict Node::Check(Client& client, const Request& request, Origin origin) {
  const ReplicationStatus& status = context.status;
  const EffectiveFlags flags(client, request);
  if (Redirects(client) && flags.AnyHas(client.reads_from_replicas ? kWrite : kWrite | kReadOnly)) [[unlikely]] {
    if (origin == Origin::kClient) return failover.active() ? Postpone() : Refuse(RedirectError());
  }
  if (!status.write_refusal.empty() && flags.AnyHas(kWrite)) {
    // Until the other end has agreed, this server may yet take the role back. The writes wait in the pause.
    return failover.active() && origin == Origin::kClient ? Pass() : Refuse(status.write_refusal);
  }
  if (status.stale_refusal.empty() || flags.AllHave(kStale)) return Pass();
  return Refuse(origin == Origin::kScript ? "ERR Can not execute the command on a stale replica"
                                          : status.stale_refusal);
}

}  // namespace ketch::replication
