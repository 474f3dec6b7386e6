#include "ketch/dispatch/watched_keys.h"

#include <algorithm>

namespace ketch {

void WatchedKeys::Watch(const Client& client, Key key) {
  // Looking first removes a key that has already expired, whose removal must not count as a change later.
  OwnedKey owned({client.database, key});
  const bool existed = Exists(owned);
  Watcher& watcher = watchers_[&client];
  auto& watched = *keys_.try_emplace(std::move(owned)).first;
  if (watched.second.insert(&watcher).second) watcher.watches.push_back({&watched, existed});
  keyspace_.listeners().Attach(*this);
}

void WatchedKeys::Forget(Client& client) {
  const auto found = watchers_.find(&client);
  if (found == watchers_.end()) return;
  for (const Watcher::Watch& watch : found->second.watches) {
    watch.key->second.erase(&found->second);
    if (watch.key->second.empty()) keys_.erase(keys_.find(watch.key->first));
  }
  watchers_.erase(found);
  if (watchers_.empty()) keyspace_.listeners().Detach(*this);
}

bool WatchedKeys::Tripped(const Client& client) {
  const auto found = watchers_.find(&client);
  if (found == watchers_.end()) return false;
  const Watcher& watcher = found->second;
  const auto expired = [&](const Watcher::Watch& watch) { return watch.existed && !Exists(watch.key->first); };
  return std::any_of(watcher.watches.begin(), watcher.watches.end(), expired) || watcher.tripped;
}

size_t WatchedKeys::KeyCountOf(const Client& client) const {
  const auto found = watchers_.find(&client);
  return found == watchers_.end() ? 0 : found->second.watches.size();
}

void WatchedKeys::OnKeyChanged(size_t database, Key key, ChangeKind kind) {
  const auto found = keys_.find(KeyRef{database, key});
  if (found == keys_.end() || kind != ChangeKind::kValue) return;
  for (Watcher* watcher : found->second) watcher->tripped = true;
}

void WatchedKeys::OnTableReplaced(size_t database, const KeyTable& before, const KeyTable& after) {
  for (const auto& [key, watchers] : keys_) {
    if (key.database == database && (before.Find(key.key()) != nullptr || after.Find(key.key()) != nullptr)) {
      OnKeyChanged(database, key.key(), ChangeKind::kValue);
    }
  }
}

}  // namespace ketch
