#include "ketch/dispatch/blocked_clients.h"

#include <functional>
#include <queue>
#include <set>
#include <utility>

#include "ketch/dispatch/dispatcher.h"

namespace ketch {
namespace {

constexpr size_t kMemoryPerAwaitedKey = 256;  // Its queue, its line and the place in that, without their names.

constexpr Milliseconds kAsGoodAsForever = std::chrono::years(100);  // SteadyTime would overflow at 292.

}  // namespace

BlockedClients::Waiter& BlockedClients::Add(Client& client, std::optional<Milliseconds> timeout) {
  Waiter& waiter = waiters_[&client];
  waiter.client = &client;
  waiter.arrival = ++arrivals_;
  if (timeout && *timeout < kAsGoodAsForever) {
    waiter.timeout = timeouts_.emplace(dispatcher_.clock().SteadyNow() + *timeout, &client);
  }
  client.Suspend();
  return waiter;
}

void BlockedClients::Block(Call& call, KeyWait wait) {
  KETCH_ASSERT(call.CanBlock());
  if (call.origin == Origin::kWakeUp) {
    Waiter& waiter = waiters_.at(&call.client);
    waiter.blocked_again = true;
    for (const Waiter::Place& place : waiter.places) SetAlarm(*place.queue, wait.retry_after);
    return;
  }
  Waiter& waiter = Add(call.client, wait.timeout);
  const std::vector<std::string_view> retry_as(wait.retry_as.begin(), wait.retry_as.end());
  waiter.request = SavedRequest(call.command, retry_as.empty() ? call.args.words() : retry_as, call.client.large_words);
  waiter.memory = waiter.request.MemoryUsage();
  for (size_t i = 0; i < wait.keys.size(); ++i) {
    Queue& queue = queues_.FindOrAdd({call.db.index(), Key(wait.keys[i])});
    queue.hears_bookkeeping |= wait.or_bookkeeping;
    SetAlarm(queue, wait.retry_after);
    const Bytes detail = wait.interests.empty() ? Bytes() : wait.interests[i];
    const auto line = queue.lines.try_emplace({wait.type, wait.or_any_change, std::string(detail)}).first;
    if (!line->second.empty() && line->second.back() == &waiter) continue;  // The command names this key twice.
    waiter.places.push_back({&queue, line, line->second.insert(line->second.end(), &waiter)});
    waiter.memory += kMemoryPerAwaitedKey + wait.keys[i].size() + detail.size();
  }
  call.client.feature_memory += waiter.memory;
  dispatcher_.keyspace().listeners().Attach(*this);
}

void BlockedClients::BlockUntilReleased(Client& client, std::optional<Milliseconds> timeout,
                                        std::function<void()> on_timeout) {
  Add(client, timeout).on_timeout = std::move(on_timeout);
}

void BlockedClients::SetAlarm(Queue& queue, std::optional<Milliseconds> delay) {
  if (!delay || *delay >= kAsGoodAsForever) return;
  const SteadyTime time = dispatcher_.clock().SteadyNow() + *delay;
  if (queue.alarm && (*queue.alarm)->first <= time) return;
  if (queue.alarm) alarms_.erase(*queue.alarm);
  queue.alarm = alarms_.emplace(time, &queue);
}

// A command that an alarm wakes may write, so it waits for the end of a pause as expiry does.
bool BlockedClients::HasLiveAlarms() const { return !alarms_.empty() && !dispatcher_.keyspace().expiry_paused(); }

void BlockedClients::EraseIfEmpty(Queue& queue) {
  if (!queue.lines.empty()) return;
  if (queue.alarm) alarms_.erase(*queue.alarm);
  queues_.Erase(queue);
}

bool BlockedClients::Remove(Client& client) {
  const auto node = waiters_.extract(&client);
  if (!node) return false;
  const Waiter& waiter = node.mapped();
  if (waiter.timeout) timeouts_.erase(*waiter.timeout);
  client.feature_memory -= waiter.memory;
  for (const auto& [queue, line, position] : waiter.places) {
    line->second.erase(position);
    if (queue == serving_) continue;
    if (line->second.empty()) queue->lines.erase(line);
    EraseIfEmpty(*queue);
  }
  if (queues_.empty()) dispatcher_.keyspace().listeners().Detach(*this);
  return true;
}

bool BlockedClients::Release(Client& client) {
  if (!Remove(client)) return false;
  client.Resume();
  dispatcher_.clients().RecountMemory(client);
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
  if (IsBlocked(client)) dispatcher_.clients().ReplyError(client, error);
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
  const auto timeout = timeouts_.empty() ? std::nullopt : std::optional(timeouts_.begin()->first);
  if (!HasLiveAlarms()) return timeout;
  return std::min(alarms_.begin()->first, timeout.value_or(SteadyTime::max()));
}

void BlockedClients::TimeOutOverdue() {
  while (HasLiveAlarms() && alarms_.begin()->first <= dispatcher_.clock().SteadyNow()) {
    Queue& queue = *alarms_.extract(alarms_.begin()).mapped();
    queue.alarm.reset();
    MarkReady({queue.database, Key(queue.key())});
  }
  ServeReadyKeys();
  while (!timeouts_.empty() && timeouts_.begin()->first <= dispatcher_.clock().SteadyNow()) {
    TimeOut(*timeouts_.begin()->second);
  }
}

// Of all the bookkeeping in a stream, only these can give an answer to a consumer that claims nothing.
void BlockedClients::OnEvent(size_t database, std::string_view key, Event event) {
  if (event.event_class != EventClass::kStream) return;
  if (event.name == event::kXgroupSetid.name || event.name == event::kXgroupDestroy.name)
    MarkReady({database, Key(key)});
}

void BlockedClients::OnKeyChanged(size_t database, Key key, ChangeKind kind) {
  if (kind == ChangeKind::kValue) return MarkReady({database, key});
  const Queue* const queue = queues_.Find({database, key});
  if (queue != nullptr && queue->hears_bookkeeping) MarkReady({database, key});
}

void BlockedClients::OnTableReplaced(size_t database, const KeyTable& /*before*/, const KeyTable& /*after*/) {
  queues_.ForEachIn(database, [&](const Queue& queue) { MarkReady({database, Key(queue.key())}); });
}

void BlockedClients::MarkReady(KeyRef key) {
  Queue* const queue = queues_.Find(key);
  if (queue != nullptr && !std::exchange(queue->ready, true)) ready_.emplace_back(key);
}

void BlockedClients::ServeReadyKeys() {
  // Serving one key may make others ready, as BLMOVE does. They join the back of the line.
  for (; !ready_.empty(); ready_.pop_front()) Serve(ready_.front());
}

void BlockedClients::Serve(const OwnedKey& key) {
  Queue* const queue = queues_.Find(key);
  if (queue == nullptr) return;
  queue->ready = false;
  serving_ = queue;
  ServeLines(*queue, key.key());
  serving_ = nullptr;
  std::erase_if(queue->lines, [](const auto& line) { return line.second.empty(); });
  EraseIfEmpty(*queue);
  if (queues_.empty()) dispatcher_.keyspace().listeners().Detach(*this);
}

// Merges the lines by arrival, and leaves each at its first waiter that gets nothing. So the work grows with the number
// of interests and of clients that are served, and not with the number that go on waiting.
void BlockedClients::ServeLines(Queue& queue, Key key) {
  using Head = std::pair<uint64_t, Lines::value_type*>;
  std::priority_queue<Head, std::vector<Head>, std::greater<>> heads;
  for (auto& line : queue.lines) heads.emplace(line.second.front()->arrival, &line);
  while (!heads.empty()) {
    const auto [arrival, line] = heads.top();
    heads.pop();
    auto& [interest, waiters] = *line;
    // A waiter that stood in two of the lines may have been served in the other.
    if (!waiters.empty() && waiters.front()->arrival == arrival) {
      const Entry* const entry = dispatcher_.keyspace().database(queue.database).Inspect(key);
      const bool of_interest = interest.or_any_change || (entry != nullptr && entry->type() == interest.type);
      if (!of_interest || !Retry(*waiters.front())) continue;
    }
    if (!waiters.empty()) heads.emplace(waiters.front()->arrival, line);
  }
}

// Returns whether the wait is over.
bool BlockedClients::Retry(Waiter& waiter) {
  Client& client = *waiter.client;
  if (client.transport != nullptr && client.transport->PeerClosed()) client.Close();
  waiter.blocked_again = false;
  const ReplyWriter::Mark start = client.reply.mark();
  // The user may have lost a permission while it waited.
  const Request request = waiter.request.view();
  Gate* const gate = dispatcher_.gates().up().empty() ? nullptr : dispatcher_.gates().up().front();
  const bool guarded = gate != nullptr && gate->stage() == Gate::Stage::kAccess && !client.closing();
  const Gate::Verdict verdict = guarded ? gate->Check(client, request, Origin::kWakeUp) : Gate::Pass();
  if (verdict.kind == Gate::Verdict::Kind::kRefuse) {
    dispatcher_.Refuse(client, request, verdict.error);
  } else if (!client.closing()) {
    const size_t usual_ceiling = client.output.ceiling();
    client.output.set_ceiling(dispatcher_.clients().OutputCeiling(client));
    dispatcher_.RunUnit(client, request, Origin::kWakeUp);
    client.output.set_ceiling(usual_ceiling);
  }
  dispatcher_.FinishReply(client, start);
  const bool released = !waiter.blocked_again && Release(client);
  dispatcher_.clients().EnforceOutputLimit(client);
  return released;
}

size_t BlockedClients::CountKeysAwaitingAnyChange() const {
  std::set<const Queue*> found;
  for (const auto& [client, waiter] : waiters_) {
    for (const Waiter::Place& place : waiter.places) {
      if (place.line->first.or_any_change) found.insert(place.queue);
    }
  }
  return found.size();
}

}  // namespace ketch
