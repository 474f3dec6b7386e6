#include "local_deadlines.h"

#include <utility>

namespace ketch::replication {

void LocalDeadlines::set_writable(bool writable) {
  keyspace_.listeners().SetAttached(*this, writable || !keys_.empty());
}

// A listener may not look at the key, so whether it has a deadline at all is found out at the next tick.
void LocalDeadlines::OnKeyChanged(size_t database, Key key, ChangeKind /*kind*/) {
  Forget({database, key});
  const Client* const writer = clients_.running();
  if (writer != nullptr && writer->role == Client::Role::kUser && replication_.replica) {
    Schedule({database, key}, Time());
    ++written_since_tick_;
  }
}

void LocalDeadlines::OnTableReplaced(size_t database, const KeyTable& /*before*/, const KeyTable& /*after*/) {
  keys_.ForEachIn(database, [this](const LocalKey& key) { agenda_.erase(key.appointment); });
  keys_.EraseAllIn(database);
}

void LocalDeadlines::Schedule(KeyRef key, Time time) {
  LocalKey& local = keys_.FindOrAdd(key);
  local.appointment = agenda_.emplace(time, &local);
}

void LocalDeadlines::Forget(KeyRef key) {
  const LocalKey* const local = keys_.Find(key);
  if (local == nullptr) return;
  agenda_.erase(local->appointment);
  keys_.Erase(*local);
}

void LocalDeadlines::Tick() {
  const size_t owed = 2 * std::exchange(written_since_tick_, 0);  // Each is looked at now, and again when it is due.
  if (agenda_.empty()) return;
  Keyspace& keyspace = keyspace_;
  const TimeSlice slice(clock_, Milliseconds(5));
  const ExpiryMode usual = keyspace.set_expiry_mode(ExpiryMode::kRemove);
  for (size_t done = 0; !agenda_.empty() && agenda_.begin()->first <= keyspace.now(); ++done) {
    if (keyspace.expiry_mode() != ExpiryMode::kRemove) break;  // Expiry is paused.
    if (done >= owed && slice.Over()) break;
    const LocalKey& first = *agenda_.begin()->second;
    const OwnedKey key({first.database, Key(first.key())});
    Forget(key);
    const Time due = keyspace.database(key.database).AdvanceExpiry(key.key());
    if (due != kNever) Schedule(key, due);
  }
  keyspace.set_expiry_mode(usual);
}

}  // namespace ketch::replication
