#pragma once

#include <cstddef>
#include <map>

#include "ketch/dispatch/dispatcher.h"
#include "ketch/dispatch/key_dict.h"

namespace ketch::replication {

// Expires the keys that a writable replica's own clients have written last. The primary does not know of them, and will
// never send their DEL.
class LocalDeadlines final : private KeyspaceListener {
 public:
  explicit LocalDeadlines(Dispatcher& dispatcher) : dispatcher_(dispatcher) {}
  ~LocalDeadlines() { dispatcher_.keyspace().listeners().Detach(*this); }

  // Whether clients may write now. It listens while they may, or while it has keys.
  void set_writable(bool writable);

  // Removes what is due: for a few milliseconds, or for as long as it takes to keep up with the writes.
  void Tick();

  size_t size() const { return keys_.size(); }

 private:
  struct LocalKey;
  using Agenda = std::multimap<Time, const LocalKey*>;
  struct LocalKey : KeyedNode<LocalKey> {
    size_t database = 0;
    Agenda::iterator appointment;
  };

  void OnKeyChanged(size_t database, Key key, ChangeKind kind) override;
  void OnTableReplaced(size_t database, const KeyTable& before, const KeyTable& after) override;
  void Schedule(KeyRef key, Time time);
  void Forget(KeyRef key);

  Dispatcher& dispatcher_;
  KeyDict<LocalKey> keys_;
  Agenda agenda_;  // When to look at each.
  size_t written_since_tick_ = 0;
};

}  // namespace ketch::replication
