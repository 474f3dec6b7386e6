#pragma once

#include <cstddef>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "ketch/dispatch/client.h"
#include "ketch/dispatch/key_dict.h"
#include "ketch/keyspace/keyspace.h"

namespace ketch {

// Which clients WATCH which keys, and whether those have changed since.
class WatchedKeys final : public KeyspaceListener, public ClientListener {
 public:
  explicit WatchedKeys(Keyspace& keyspace) : keyspace_(keyspace) {}

  void Watch(Client& client, Key key);
  void Forget(Client& client) override;

  // Whether a key that the client watches has changed or expired.
  bool Tripped(const Client& client);

  // Whether one has changed. It does not look for those that have expired.
  bool SawChange(const Client& client) const;

  size_t KeyCountOf(const Client& client) const;
  size_t client_count() const { return watchers_.size(); }
  size_t key_count() const { return keys_.size(); }

  void OnKeyChanged(size_t database, Key key, ChangeKind kind) override;
  void OnTableReplaced(size_t database, const KeyTable& before, const KeyTable& after) override;

 private:
  struct Watcher;
  struct WatchedKey : KeyedNode<WatchedKey> {
    size_t database = 0;
    std::unordered_set<Watcher*> watchers;
  };
  struct Watcher {
    struct Watch {
      WatchedKey* key;
      bool existed;
    };
    std::vector<Watch> watches;
    bool tripped = false;
  };

  bool Exists(KeyRef key) { return keyspace_.database(key.database).Inspect(key.key) != nullptr; }

  Keyspace& keyspace_;
  std::unordered_map<const Client*, Watcher> watchers_;
  KeyDict<WatchedKey> keys_;
};

}  // namespace ketch
