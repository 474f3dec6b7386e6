#include "replicas.h"

#include <algorithm>
#include <set>
#include <utility>
#include <vector>

#include "ketch/base/function_ref.h"
#include "ketch/base/log.h"

namespace ketch::replication {
namespace {

// Of "10.0.0.1:6379" or "[::1]:6379".
std::string HostOf(std::string_view address) {
  address = address.substr(0, address.rfind(':'));
  return std::string(address.starts_with('[') ? address.substr(1, address.size() - 2) : address);
}

size_t CountOnline(const std::list<Replica>& replicas, FunctionRef<bool(const Replica&)> matches) {
  return static_cast<size_t>(std::count_if(replicas.begin(), replicas.end(),
                                           [&](const Replica& each) { return each.online() && matches(each); }));
}

}  // namespace

Replicas::Replicas(Context& context, std::function<void()> on_change)
    : context_(context), on_change_(std::move(on_change)), send_timer_(context.timers, [this] {
        StartSnapshotIfDue();
        Send();
      }) {
  context_.clients.listeners().Attach(*this);
}

Replicas::~Replicas() { context_.clients.listeners().Detach(*this); }

void Replicas::Add(Client& client, std::optional<uint64_t> offset) {
  Introduction introduction = std::move(IntroductionOf(client));
  introductions_.erase(&client);
  if (introduction.address.host.empty()) introduction.address.host = HostOf(client.transport->Describe().address);
  Replica& replica = replicas_.emplace_back(context_, client, std::move(introduction));
  if (offset) {
    ++context_.stats.partial_syncs;
    replica.Continue(*offset);
  } else {
    ++context_.stats.full_syncs;
    LogNotice("Replica {} needs a full sync.", replica.name());
  }
  send_timer_.RunAfter({});
}

void Replicas::StartSnapshotIfDue() {
  const Settings& settings = context_.settings;
  std::vector<Replica*> waiting;
  bool streamed = settings.repl_diskless_sync;
  for (Replica& replica : replicas_) {
    if (replica.state() != Replica::State::kAwaitingSnapshot || replica.gone()) continue;
    if (!waiting.empty() && replica.introduction().functions_only != waiting[0]->introduction().functions_only)
      continue;
    waiting.push_back(&replica);
    streamed = streamed && replica.introduction().takes_end_mark;
  }
  if (waiting.empty() || context_.persistence.snapshots().busy()) return;
  const bool enough =
      settings.repl_diskless_sync_max_replicas != 0 && waiting.size() >= settings.repl_diskless_sync_max_replicas;
  if (streamed && !enough && context_.SecondsSince(waiting[0]->arrived()) < settings.repl_diskless_sync_delay) return;

  context_.feed.for_replicas().Cut();
  LogNotice("Sending a snapshot of {} keys to {} replica(s){}.", context_.keyspace.KeyCount(), waiting.size(),
            streamed ? "" : ", through a file");
  const auto snapshot = std::make_shared<OutgoingSnapshot>(
      context_, streamed ? OutgoingSnapshot::Form::kStreamed : OutgoingSnapshot::Form::kThroughFile, [this] {
        CountMemory();
        send_timer_.RunAfter({});
      });
  for (Replica* replica : waiting) replica->Receive(snapshot);
  snapshot->Start(waiting[0]->introduction().functions_only);
}

void Replicas::Acknowledge(const Client& client, uint64_t offset, std::optional<uint64_t> synced_offset) {
  for (Replica& replica : replicas_) {
    if (&replica.client() != &client) continue;
    if (replica.state() == Replica::State::kLoading) send_timer_.RunAfter({});
    replica.Acknowledge(offset, synced_offset);
  }
  on_change_();
}

void Replicas::Send() {
  for (Replica& replica : replicas_) replica.Send();
  Tidy();
}

void Replicas::Tick() {
  StartSnapshotIfDue();
  for (Replica& replica : replicas_) replica.Tick();
  Tidy();
}

void Replicas::Tidy() {
  context_.history.backlog().Trim(context_.settings.repl_backlog_size);
  CountMemory();
}

void Replicas::CountMemory() {
  const size_t kept = context_.settings.repl_backlog_size;
  size_t memory = std::max(context_.history.backlog().size(), kept) - kept;
  std::set<const OutgoingSnapshot*> snapshots;
  for (const Replica& replica : replicas_) {
    memory += replica.client().output.capacity();
    const OutgoingSnapshot* const snapshot = replica.snapshot();
    if (snapshot != nullptr && snapshots.insert(snapshot).second) memory += snapshot->leftover_memory();
  }
  context_.status.buffer_memory = memory;
}

void Replicas::DropAll(std::string_view reason) {
  for (Replica& replica : replicas_) replica.Drop(reason);
  replicas_.clear();
  Tidy();
}

void Replicas::Forget(Client& client) {
  introductions_.erase(&client);
  if (client.peer != Client::Peer::kReplica) return;
  replicas_.remove_if([&](const Replica& replica) {
    if (&replica.client() == &client) LogNotice("The link to replica {} has ended.", replica.name());
    return &replica.client() == &client;
  });
  Tidy();
  on_change_();
}

size_t Replicas::CountAcknowledged(uint64_t offset) const {
  return CountOnline(replicas_, [&](const Replica& replica) { return replica.acknowledged() >= offset; });
}

size_t Replicas::CountSynced(uint64_t offset) const {
  return CountOnline(replicas_, [&](const Replica& replica) { return replica.synced() >= offset; });
}

size_t Replicas::CountGood() const {
  return CountOnline(replicas_, [&](const Replica& replica) {
    return replica.lag_in_seconds() <= context_.settings.min_replicas_max_lag;
  });
}

}  // namespace ketch::replication
