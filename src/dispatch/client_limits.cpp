// The bounds on what a client can make the server hold.

#include <algorithm>
#include <utility>

#include "ketch/base/log.h"
#include "ketch/config/settings.h"
#include "ketch/dispatch/access_control.h"
#include "ketch/dispatch/client_list.h"
#include "ketch/keyspace/keyspace.h"

namespace ketch {
namespace {

// These leave room for HELLO with all its options, and for little else.
constexpr ProtocolLimits kLimitsBeforeLogin = {.max_words = 10, .max_word_size = 16 << 10, .unauthenticated = true};
constexpr size_t kMostInputBeforeLogin = size_t{1} << 20;
constexpr OutputLimit kOutputLimitBeforeLogin = {.hard_bytes = size_t{64} << 10};

bool IsEvictable(const Client& client) {
  const ClientClass kind = client.client_class();
  return client.transport != nullptr && !client.no_evict && client.state() != Client::State::kClosing &&
         (kind == ClientClass::kNormal || kind == ClientClass::kSubscriber);
}

const OutputLimit& OutputLimitOf(const Client& client, const Settings& settings, bool awaits_login) {
  // A replica's output is only the next piece of what it is owed. Replication applies the limit to the whole.
  static constexpr OutputLimit kNone;
  if (client.peer == Client::Peer::kReplica) return kNone;
  return awaits_login ? kOutputLimitBeforeLogin
                      : settings.client_output_buffer_limit[static_cast<size_t>(client.client_class())];
}

// One turn may close many clients, so their output cannot wait for its end to be freed.
void CloseAndRelease(Client& client) {
  client.Close();
  client.output.Overflow();
  client.deferred_pushes.Overflow();
}

}  // namespace

bool ClientList::AwaitsLogin(const Client& client) const { return !client.authenticated && access_->LoginRequired(); }

ProtocolLimits ClientList::LimitsFor(const Client& client) const {
  if (AwaitsLogin(client)) [[unlikely]] {
    return kLimitsBeforeLogin;
  }
  return {.max_word_size = client.role == Client::Role::kUser ? settings_.proto_max_bulk_len : UINT32_MAX};
}

void ClientList::EnforceInputLimit(Client& client) {
  const size_t waiting =
      client.input.size() + client.large_words.size() + (client.transaction ? client.transaction->size_in_bytes : 0);
  if (waiting == 0 || client.role != Client::Role::kUser ||
      waiting <= (AwaitsLogin(client) ? kMostInputBeforeLogin : settings_.client_query_buffer_limit)) {
    return EnforceMemoryLimit(client);
  }
  LogWarning("Closing client {}: {} bytes of its input are waiting, which is more than client-query-buffer-limit.",
             client.id, waiting);
  ++stats_.query_buffer_disconnections;
  client.Close();
  RecountMemory(client);
}

// The limits are checked between commands, and this keeps a single reply from going far beyond them.
size_t ClientList::OutputCeiling(const Client& client) const {
  if (client.transport == nullptr) return 0;
  const size_t own = OutputLimitOf(client, settings_, AwaitsLogin(client)).hard_bytes;
  const size_t shared = settings_.maxmemory_clients != 0 && IsEvictable(client) ? MemoryLimit() : 0;
  return own == 0 || shared == 0 ? own + shared : std::min(own, shared);
}

void ClientList::EnforceOutputLimit(Client& client) {
  if (client.transport == nullptr || client.state() == Client::State::kClosing) return;
  const bool awaits_login = AwaitsLogin(client);
  const OutputLimit& limit = OutputLimitOf(client, settings_, awaits_login);
  const bool muted = client.replies != Client::Replies::kOn && &client == running_;  // See RunMuted.
  const size_t size = (muted ? 0 : client.output.size()) + client.deferred_pushes.size();
  const bool overflowed = (!muted && client.output.overflowed()) || client.deferred_pushes.overflowed();
  if (limit.soft_bytes == 0 || size < limit.soft_bytes) {
    client.over_soft_limit_since = kNever;
  } else if (client.over_soft_limit_since == kNever) {
    client.over_soft_limit_since = keyspace_.now();
  }
  const bool too_long = keyspace_.now() - Seconds(limit.soft_seconds) > client.over_soft_limit_since;
  const bool too_large = limit.hard_bytes != 0 && size >= limit.hard_bytes;
  if (!too_long && !too_large && !overflowed) [[likely]] {
    return EnforceMemoryLimit(client);
  }

  const bool evicted = overflowed && OutputCeiling(client) != limit.hard_bytes;
  LogWarning("Closing client {}: its unsent output is beyond {}.", client.id,
             evicted        ? "maxmemory-clients"
             : awaits_login ? "what is allowed before AUTH"
                            : "client-output-buffer-limit");
  ++(evicted ? stats_.evicted_clients : stats_.output_buffer_disconnections);
  CloseAndRelease(client);
  RecountMemory(client);
}

size_t ClientList::MemoryLimit() const {
  constexpr size_t kLeast = size_t{128} << 10;  // With less, nobody could send the command that mends the setting.
  const int64_t given = settings_.maxmemory_clients;
  const size_t limit = given < 0 ? settings_.maxmemory / 100 * static_cast<size_t>(-given) : static_cast<size_t>(given);
  return limit == 0 ? 0 : std::max(limit, kLeast);
}

void ClientList::RecountMemory(Client& client) {
  if (client.transport == nullptr) return;
  if (settings_.maxmemory != 0 || settings_.maxmemory_clients != 0) {
    memory_.Count(client, settings_.maxmemory_clients != 0 && IsEvictable(client));
  } else if (client.memory_share.passing != 0 || client.memory_share.evictable != 0) [[unlikely]] {
    memory_.Remove(client);
  }
}

void ClientList::EnforceMemoryLimit(Client& client) {
  RecountMemory(client);
  if (settings_.maxmemory_clients == 0) [[likely]] {
    return;
  }
  const size_t limit = MemoryLimit();
  if (limit == 0 || memory_.evictable() <= limit) return;
  memory_.ReleaseDrainedBuffers();
  while (memory_.evictable() > limit) {
    Client& largest = memory_.largest();
    const size_t counted = largest.memory_share.evictable;
    RecountMemory(largest);  // It may be in the middle of a batch, or have been closed since.
    if (largest.memory_share.evictable != counted) continue;
    LogWarning("Closing client {}: all clients together are beyond maxmemory-clients, and its {} bytes are the most.",
               largest.id, counted);
    ++stats_.evicted_clients;
    CloseAndRelease(largest);
    RecountMemory(largest);
  }
}

}  // namespace ketch
