#include "ketch/dispatch/watched_keys.h"

#include <algorithm>

namespace ketch {
namespace {

size_t MemoryOfWatch(std::string_view key) {
  constexpr size_t kBesidesTheName = 224;
  return kBesidesTheName + key.size();
}

}  // namespace

void WatchedKeys::Watch(Client& client, Key key) {
  // Looking first removes a key that has already expired, whose removal must not count as a change later.
  const bool existed = Exists({client.database, key});
  Watcher& watcher = watchers_[&client];
  WatchedKey& watched = keys_.FindOrAdd({client.database, key});
  if (!watched.watchers.insert(&watcher).second) return;
  watcher.watches.push_back({&watched, existed});
  client.feature_memory += MemoryOfWatch(key.name);
  keyspace_.listeners().Attach(*this);
}

void WatchedKeys::Forget(Client& client) {
  const auto found = watchers_.find(&client);
  if (found == watchers_.end()) return;
  for (const Watcher::Watch& watch : found->second.watches) {
    client.feature_memory -= MemoryOfWatch(watch.key->key());
    watch.key->watchers.erase(&found->second);
    if (watch.key->watchers.empty()) keys_.Erase(*watch.key);
  }
  watchers_.erase(found);
  if (watchers_.empty()) keyspace_.listeners().Detach(*this);
}

bool WatchedKeys::Tripped(const Client& client) {
  const auto found = watchers_.find(&client);
  if (found == watchers_.end()) return false;
  const Watcher& watcher = found->second;
  const auto expired = [&](const Watcher::Watch& watch) {
    return watch.existed && !Exists({watch.key->database, Key(watch.key->key())});
  };
  return std::any_of(watcher.watches.begin(), watcher.watches.end(), expired) || watcher.tripped;
}

bool WatchedKeys::SawChange(const Client& client) const {
  const auto found = watchers_.find(&client);
  return found != watchers_.end() && found->second.tripped;
}

size_t WatchedKeys::KeyCountOf(const Client& client) const {
  const auto found = watchers_.find(&client);
  return found == watchers_.end() ? 0 : found->second.watches.size();
}

void WatchedKeys::OnKeyChanged(size_t database, Key key, ChangeKind kind) {
  const WatchedKey* const watched = keys_.Find({database, key});
  if (watched == nullptr || kind != ChangeKind::kValue) return;
  for (Watcher* watcher : watched->watchers) watcher->tripped = true;
}

void WatchedKeys::OnTableReplaced(size_t database, const KeyTable& before, const KeyTable& after) {
  keys_.ForEachIn(database, [&](const WatchedKey& watched) {
    const Key key(watched.key());
    if (before.Find(key) != nullptr || after.Find(key) != nullptr) OnKeyChanged(database, key, ChangeKind::kValue);
  });
}

}  // namespace ketch
