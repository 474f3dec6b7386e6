#pragma once

#include <cstddef>
#include <map>

#include "ketch/base/clock.h"
#include "ketch/dispatch/client_list.h"
#include "ketch/dispatch/key_dict.h"
#include "ketch/dispatch/replication_status.h"
#include "ketch/keyspace/keyspace.h"

namespace ketch::replication {

// Expires the keys that a writable replica's own clients have written last. The primary does not know of them, and will
// never send their DEL.
class LocalDeadlines final : private KeyspaceListener {
 public:
  LocalDeadlines(Keyspace& keyspace, const Clock& clock, ClientList& clients, const ReplicationStatus& replication)
      : keyspace_(keyspace), clock_(clock), clients_(clients), replication_(replication) {}
  ~LocalDeadlines() { keyspace_.listeners().Detach(*this); }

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

  Keyspace& keyspace_;
  const Clock& clock_;
  ClientList& clients_;
  const ReplicationStatus& replication_;
  KeyDict<LocalKey> keys_;
  Agenda agenda_;  // When to look at each.
  size_t written_since_tick_ = 0;
};

}  // namespace ketch::replication
