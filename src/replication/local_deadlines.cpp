#include "local_deadlines.h"

#include <algorithm>

namespace ketch::replication {

void LocalDeadlines::set_writable(bool writable) {
  dispatcher_.keyspace().listeners().SetAttached(*this, writable || !keys_.empty());
}

// A listener may not look at the key, so whether it has a deadline at all is found out at the next tick.
void LocalDeadlines::OnKeyChanged(size_t database, Key key, ChangeKind /*kind*/) {
  Forget({database, key});
  const Client* const writer = dispatcher_.running_client();
  if (writer != nullptr && writer->role == Client::Role::kUser && dispatcher_.replication().replica) {
    Schedule({database, key}, Time());
  }
}

void LocalDeadlines::OnTableReplaced(size_t database, const KeyTable& /*before*/, const KeyTable& /*after*/) {
  std::erase_if(agenda_, [&](const auto& entry) { return entry.second->database == database; });
  std::erase_if(keys_, [&](const auto& entry) { return entry.first.database == database; });
}

void LocalDeadlines::Schedule(KeyRef key, Time time) {
  const auto entry = keys_.try_emplace(OwnedKey(key)).first;
  entry->second = agenda_.emplace(time, &entry->first);
}

void LocalDeadlines::Forget(KeyRef key) {
  const auto found = keys_.find(key);
  if (found == keys_.end()) return;
  agenda_.erase(found->second);
  keys_.erase(found);
}

void LocalDeadlines::Tick() {
  if (agenda_.empty()) return;
  Keyspace& keyspace = dispatcher_.keyspace();
  const TimeSlice slice(dispatcher_.clock(), Milliseconds(5));
  const ExpiryMode usual = keyspace.set_expiry_mode(ExpiryMode::kRemove);
  while (!agenda_.empty() && agenda_.begin()->first <= keyspace.now() && !slice.Over()) {
    const OwnedKey key = *agenda_.begin()->second;
    Forget(key);
    Database& database = keyspace.database(key.database);
    database.Inspect(key.key());
    const Entry* const left = database.table().Find(key.key());
    if (left != nullptr && left->due() != kNever)
      Schedule(key, std::max(left->due(), keyspace.now() + Milliseconds(1)));
  }
  keyspace.set_expiry_mode(usual);
}

}  // namespace ketch::replication
