#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <unordered_set>
#include <utility>

namespace ketch {

class Client;

// What all clients hold, as of the last time that each was counted. No step looks at more than one of them.
class ClientMemory {
 public:
  // A client's part in the sums.
  struct Share {
    size_t evictable = 0;
    size_t passing = 0;
    bool listed_as_drained = false;
  };

  // `evictable` says whether the client may be closed to free memory.
  void Count(Client& client, bool evictable);
  void Remove(Client& client);

  // What maxmemory-clients bounds, and the client with the most of that. There is one unless the sum is zero.
  size_t evictable() const { return evictable_; }
  Client& largest() const { return *by_size_.rbegin()->second; }

  // What is no reason to evict a key: spare room in buffers, notices, and all that a closed client still holds.
  size_t passing() const { return passing_; }

  // Frees the output buffers that evictable clients keep for their next reply.
  void ReleaseDrainedBuffers();

 private:
  void SetEvictable(Client& client, size_t bytes);

  size_t evictable_ = 0;
  size_t passing_ = 0;
  std::map<std::pair<size_t, uint64_t>, Client*> by_size_;  // And then by id.
  std::unordered_set<Client*> drained_;                     // Some may have output again.
};

}  // namespace ketch
