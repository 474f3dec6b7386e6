#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <list>
#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "ketch/dispatch/call.h"
#include "ketch/dispatch/client.h"
#include "ketch/dispatch/key_dict.h"
#include "ketch/keyspace/keyspace_listener.h"

namespace ketch {

// The clients whose command waits for a key, or for something else. A change only notes that a key is ready. Its
// waiters run their commands again once the command, transaction or script that made the change has ended, in order of
// arrival. So a woken reply comes from the same code as an immediate one.
class BlockedClients final : public KeyspaceListener, public ClientListener {
 public:
  explicit BlockedClients(Dispatcher& dispatcher) : dispatcher_(dispatcher) {}

  // See Call::Block.
  void Block(Call& call, KeyWait wait);

  // Waits for no key, until Release. `on_timeout` writes the reply if the time is up first.
  void BlockUntilReleased(Client& client, std::optional<Milliseconds> timeout, std::function<void()> on_timeout);

  // These end a wait: after the caller has replied, as if its time were up, or with an error. They return whether the
  // client was blocked.
  bool Release(Client& client);
  bool TimeOut(Client& client);
  bool Interrupt(Client& client, std::string_view error);

  bool has_ready_keys() const { return !ready_.empty(); }
  void ServeReadyKeys();

  std::optional<SteadyTime> next_timeout() const;
  void TimeOutOverdue();

  // The clients that wait for keys, each with its request, which lasts as long as the wait.
  std::vector<std::pair<Client*, Request>> WaitingForKeys() const;

  bool IsBlocked(const Client& client) const { return waiters_.contains(&client); }
  size_t SizeOfWaitingWords(const Client& client) const { return waiters_.at(&client).request.size_of_words(); }
  size_t client_count() const { return waiters_.size(); }
  size_t timed_client_count() const { return timeouts_.size(); }
  size_t key_count() const { return queues_.size(); }

  // The keys whose deletion would end a wait.
  size_t CountKeysAwaitingAnyChange() const;

  void OnEvent(size_t database, std::string_view key, Event event) override;
  void OnKeyChanged(size_t database, Key key, ChangeKind kind) override;
  void OnTableReplaced(size_t database, const KeyTable& before, const KeyTable& after) override;
  void Forget(Client& client) override { Remove(client); }

 private:
  struct Waiter;

  struct Interest {
    auto operator<=>(const Interest&) const = default;  // NOLINT(modernize-use-nullptr): clang-tidy misreads it.

    ValueType type;
    bool or_any_change;
    std::string detail;
  };
  using Line = std::list<Waiter*>;  // In order of arrival.
  using Lines = std::map<Interest, Line>;

  struct Queue;
  using Alarms = std::multimap<SteadyTime, Queue*>;

  struct Queue : KeyedNode<Queue> {
    size_t database = 0;
    Lines lines;
    bool ready = false;
    bool hears_bookkeeping = false;

    // When it becomes ready unasked. That is the queue's, since the waiter that asked may leave before others like it.
    std::optional<Alarms::iterator> alarm;
  };
  using Timeouts = std::multimap<SteadyTime, Client*>;

  struct Waiter {
    struct Place {
      Queue* queue;
      Lines::iterator line;
      Line::iterator position;
    };

    Client* client = nullptr;
    SavedRequest request;
    uint64_t arrival = 0;
    size_t memory = 0;  // Its part of Client::feature_memory.
    bool blocked_again = false;
    std::vector<Place> places;
    std::optional<Timeouts::iterator> timeout;
    std::function<void()> on_timeout;
  };

  Waiter& Add(Client& client, std::optional<Milliseconds> timeout);
  bool Remove(Client& client);
  void SetAlarm(Queue& queue, std::optional<Milliseconds> delay);
  bool HasLiveAlarms() const;
  void EraseIfEmpty(Queue& queue);
  void MarkReady(KeyRef key);
  void Serve(const OwnedKey& key);
  void ServeLines(Queue& queue, Key key);
  bool Retry(Waiter& waiter);

  Dispatcher& dispatcher_;
  std::unordered_map<const Client*, Waiter> waiters_;
  uint64_t arrivals_ = 0;
  KeyDict<Queue> queues_;
  const Queue* serving_ = nullptr;  // It and its lines stay meanwhile, even if they are empty.
  Timeouts timeouts_;
  Alarms alarms_;
  std::deque<OwnedKey> ready_;
};

}  // namespace ketch
