#include "ketch/dispatch/blocked_clients.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "ketch/dispatch/dispatcher.h"

namespace ketch {

BlockedClients::Waiter& BlockedClients::Add(Client& client, std::optional<Milliseconds> timeout) {
  constexpr Milliseconds kAsGoodAsForever = std::chrono::years(100);  // SteadyTime would overflow at 292.
  Waiter& waiter = waiters_[&client];
  waiter.client = &client;
  if (timeout && *timeout < kAsGoodAsForever) {
    waiter.timeout = timeouts_.emplace(dispatcher_.clock().SteadyNow() + *timeout, &client);
  }
  client.Suspend();
  return waiter;
}

void BlockedClients::Block(Call& call, KeyWait wait) {
  KETCH_ASSERT(call.CanBlock());
  if (call.origin == Origin::kWakeUp) {
    waiters_.at(&call.client).blocked_again = true;
    return;
  }
  Waiter& waiter = Add(call.client, wait.timeout);
  const std::vector<std::string_view> retry_as(wait.retry_as.begin(), wait.retry_as.end());
  waiter.request = SavedRequest(call.command, retry_as.empty() ? call.args.words() : retry_as);
  waiter.type = wait.type;
  waiter.or_any_change = wait.or_any_change;
  for (const std::string_view name : wait.keys) {
    auto& queue = *queues_.try_emplace(OwnedKey({call.db.index(), Key(name)})).first;
    std::list<Waiter*>& line = queue.second.waiters;
    if (!line.empty() && line.back() == &waiter) continue;  // The command names this key twice.
    waiter.places.push_back({&queue, line.insert(line.end(), &waiter)});
    queue.second.wanting_any_change += waiter.or_any_change ? 1 : 0;
  }
  dispatcher_.keyspace().listeners().Attach(*this);
}

void BlockedClients::BlockUntilReleased(Client& client, std::optional<Milliseconds> timeout,
                                        std::function<void()> on_timeout) {
  Add(client, timeout).on_timeout = std::move(on_timeout);
}

bool BlockedClients::Remove(Client& client) {
  const auto node = waiters_.extract(&client);
  if (!node) return false;
  const Waiter& waiter = node.mapped();
  if (waiter.timeout) timeouts_.erase(*waiter.timeout);
  for (const auto& [queue, position] : waiter.places) {
    queue->second.waiters.erase(position);
    queue->second.wanting_any_change -= waiter.or_any_change ? 1 : 0;
    if (queue->second.waiters.empty()) queues_.erase(queues_.find(queue->first));
  }
  if (queues_.empty()) dispatcher_.keyspace().listeners().Detach(*this);
  return true;
}

bool BlockedClients::Release(Client& client) {
  if (!Remove(client)) return false;
  client.Resume();
  return true;
}

bool BlockedClients::TimeOut(Client& client) {
  const auto found = waiters_.find(&client);
  if (found == waiters_.end()) return false;
  const ReplyWriter::Mark start = client.reply.mark();
  found->second.on_timeout ? found->second.on_timeout() : client.reply.NullArray();
  dispatcher_.FinishReply(client, start);
  return Release(client);
}

bool BlockedClients::Interrupt(Client& client, std::string_view error) {
  if (IsBlocked(client)) dispatcher_.ReplyError(client, error);
  return Release(client);
}

std::vector<std::pair<Client*, Request>> BlockedClients::WaitingForKeys() const {
  std::vector<std::pair<Client*, Request>> waiting;
  for (const auto& [client, waiter] : waiters_) {
    if (!waiter.places.empty()) waiting.emplace_back(waiter.client, waiter.request.view());
  }
  return waiting;
}

std::optional<SteadyTime> BlockedClients::next_timeout() const {
  return timeouts_.empty() ? std::nullopt : std::optional(timeouts_.begin()->first);
}

void BlockedClients::TimeOutOverdue() {
  while (!timeouts_.empty() && timeouts_.begin()->first <= dispatcher_.clock().SteadyNow()) {
    TimeOut(*timeouts_.begin()->second);
  }
}

void BlockedClients::OnKeyChanged(size_t database, Key key, ChangeKind /*kind*/) {
  const auto queue = queues_.find(KeyRef{database, key});
  if (queue != queues_.end()) MarkReady(*queue);
}

void BlockedClients::OnTableReplaced(size_t database, const KeyTable& /*before*/, const KeyTable& /*after*/) {
  for (auto& queue : queues_) {
    if (queue.first.database == database) MarkReady(queue);
  }
}

void BlockedClients::MarkReady(Queues::value_type& queue) {
  if (!std::exchange(queue.second.ready, true)) ready_.push_back(queue.first);
}

void BlockedClients::ServeReadyKeys() {
  // Serving one key may make others ready, as BLMOVE does. They join the back of the line.
  for (; !ready_.empty(); ready_.pop_front()) Serve(ready_.front());
}

void BlockedClients::Serve(const OwnedKey& key) {
  const auto found = queues_.find(key);
  if (found == queues_.end()) return;
  Queue& queue = found->second;
  queue.ready = false;
  // A retry removes no waiter but its own. The queue goes with its last waiter, so it is not touched after that one.
  auto next = queue.waiters.begin();
  for (size_t left = queue.waiters.size(); left > 0; --left) {
    Waiter& waiter = **next++;
    const Entry* const entry = dispatcher_.keyspace().database(key.database).Inspect(key.key());
    if (entry == nullptr && queue.wanting_any_change == 0) return;
    if (waiter.or_any_change || (entry != nullptr && entry->type() == waiter.type)) Retry(waiter);
  }
}

void BlockedClients::Retry(Waiter& waiter) {
  Client& client = *waiter.client;
  if (client.transport != nullptr && client.transport->PeerClosed()) client.Close();
  waiter.blocked_again = false;
  const ReplyWriter::Mark start = client.reply.mark();
  // The user may have lost a permission while it waited.
  const Request request = waiter.request.view();
  Gate* const gate = dispatcher_.gates_.empty() ? nullptr : dispatcher_.gates_.front();
  const bool guarded = gate != nullptr && gate->stage() == Gate::Stage::kAccess && !client.closing();
  const Gate::Verdict verdict = guarded ? gate->Check(client, request, Origin::kWakeUp) : Gate::Pass();
  if (verdict.kind == Gate::Verdict::Kind::kRefuse) {
    dispatcher_.Refuse(client, request, verdict.error);
  } else if (!client.closing()) {
    const size_t usual_ceiling = client.output.ceiling();
    client.output.set_ceiling(dispatcher_.OutputCeiling(client));
    dispatcher_.RunUnit(client, request, Origin::kWakeUp);
    client.output.set_ceiling(usual_ceiling);
  }
  dispatcher_.FinishReply(client, start);
  if (!waiter.blocked_again) Release(client);
  dispatcher_.EnforceOutputLimit(client);
}

}  // namespace ketch
