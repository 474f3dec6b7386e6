#include "ketch/dispatch/client_memory.h"

#include <algorithm>

#include "ketch/dispatch/client.h"

namespace ketch {
namespace {

size_t PassingMemoryOf(const Client& client) {
  if (client.peer != Client::Peer::kApplication) return 0;  // Replication accounts for those.
  if (client.state() == Client::State::kClosing) return client.MemoryUsage();
  return client.SpareMemory() + client.unsent_notices;
}

}  // namespace

void ClientMemory::Count(Client& client, bool evictable) {
  Share& share = client.memory_share;
  // Which of the bytes have left is not known, so the others are taken to have gone first.
  client.unsent_notices = std::min(client.unsent_notices, client.output.size() + client.deferred_pushes.size());
  passing_ -= std::exchange(share.passing, PassingMemoryOf(client));
  passing_ += share.passing;

  SetEvictable(client, evictable ? client.MemoryUsage() : 0);
  const bool drained = evictable && client.output.empty() && client.output.capacity() != 0;
  if (drained && !std::exchange(share.listed_as_drained, true)) drained_.insert(&client);
}

void ClientMemory::Remove(Client& client) {
  SetEvictable(client, 0);
  if (client.memory_share.listed_as_drained) drained_.erase(&client);
  passing_ -= std::exchange(client.memory_share, {}).passing;
}

void ClientMemory::ReleaseDrainedBuffers() {
  for (Client* client : std::exchange(drained_, {})) {
    client->memory_share.listed_as_drained = false;
    client->output.ReleaseIfEmpty();
    Count(*client, client->memory_share.evictable != 0);
  }
}

void ClientMemory::SetEvictable(Client& client, size_t bytes) {
  const size_t before = std::exchange(client.memory_share.evictable, bytes);
  if (bytes == before) return;
  evictable_ = evictable_ - before + bytes;
  by_size_.erase({before, client.id});
  if (bytes != 0) by_size_.emplace(std::pair(bytes, client.id), &client);
}

}  // namespace ketch
