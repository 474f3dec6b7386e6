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

bool CanShareSnapshot(const Replica& a, const Replica& b) {
  return &a.history() == &b.history() && a.introduction().functions_only == b.introduction().functions_only &&
         a.introduction().newest_version() == b.introduction().newest_version();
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

void Replicas::Add(Client& client, History& history, std::optional<uint64_t> offset) {
  Introduction introduction = std::move(IntroductionOf(client));
  introductions_.erase(&client);
  if (introduction.address.host.empty()) introduction.address.host = HostOf(client.transport->Describe().address);
  Replica& replica = replicas_.emplace_back(context_, client, std::move(introduction), history);
  LogNotice("Replica {} asks for synchronization", replica.name());
  if (offset) {
    ++context_.stats.partial_syncs;
    replica.Continue(*offset);
  } else {
    ++context_.stats.full_syncs;
    LogNotice("Full resync requested by replica {}", replica.name());
  }
  send_timer_.RunAfter({});
}

void Replicas::StartSnapshotIfDue() {
  const Settings& settings = context_.settings;
  std::vector<Replica*> waiting;
  bool streamed = settings.repl_diskless_sync;
  for (Replica& replica : replicas_) {
    if (replica.state() != Replica::State::kAwaitingSnapshot || replica.gone()) continue;
    if (!waiting.empty() && !CanShareSnapshot(replica, *waiting[0])) continue;
    waiting.push_back(&replica);
    streamed = streamed && replica.introduction().takes_end_mark;
  }
  if (waiting.empty() || context_.persistence.snapshots().busy()) return;
  const bool enough =
      settings.repl_diskless_sync_max_replicas != 0 && waiting.size() >= settings.repl_diskless_sync_max_replicas;
  if (streamed && !enough && context_.SecondsSince(waiting[0]->arrived()) < settings.repl_diskless_sync_delay) return;

  std::erase_if(waiting, [&](Replica* replica) { return !CanTakeTheData(*replica); });
  if (waiting.empty()) return;

  context_.feed.for_replicas().Cut();
  LogNotice("Starting BGSAVE for SYNC with target: {}, of {} keys for {} replica(s).",
            streamed ? "replicas sockets" : "disk", context_.keyspace.KeyCount(), waiting.size());
  const auto snapshot = std::make_shared<OutgoingSnapshot>(
      context_, streamed ? OutgoingSnapshot::Form::kStreamed : OutgoingSnapshot::Form::kThroughFile, [this] {
        CountMemory();
        send_timer_.RunAfter({});
      });
  for (Replica* replica : waiting) replica->Receive(snapshot);
  const Introduction& first = waiting[0]->introduction();
  snapshot->Start(waiting[0]->history(), first.newest_version(), first.functions_only);
}

// Fields that never expired would be other data. A stream without its extras still has the same entries.
bool Replicas::CanTakeTheData(Replica& replica) const {
  if (replica.introduction().functions_only) return true;
  const auto lost = context_.persistence.snapshots().extras() & ~replica.introduction().newest_version().extras();
  if ((lost & kFieldDeadlines) != 0) {
    replica.Drop("hash fields have deadlines, which Valkey holds only from 9.0 on");
    return false;
  }
  if (lost != 0) {
    LogWarning("Replica {} is Valkey, so its snapshot lacks the streams' idempotent IDs and XNACK's marks.",
               replica.name());
  }
  return true;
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
  for (History* history : {&context_.history, &context_.restated})
    history->backlog().Trim(context_.settings.repl_backlog_size);
  CountMemory();
}

void Replicas::CountMemory() {
  const size_t kept = context_.settings.repl_backlog_size;
  size_t memory = std::max(context_.history.backlog().size(), kept) - kept + context_.restated.backlog().size();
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

void Replicas::DropReadersOf(const History& history, std::string_view reason) {
  replicas_.remove_if([&](Replica& replica) {
    if (&replica.history() == &history) replica.Drop(reason);
    return &replica.history() == &history;
  });
  Tidy();
}

bool Replicas::HasReaderOf(const History& history) const {
  return std::any_of(replicas_.begin(), replicas_.end(),
                     [&](const Replica& each) { return &each.history() == &history; });
}

void Replicas::Forget(Client& client) {
  introductions_.erase(&client);
  if (client.peer != Client::Peer::kReplica) return;
  replicas_.remove_if([&](const Replica& replica) {
    if (&replica.client() == &client) LogNotice("Connection with replica {} lost.", replica.name());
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
