#include "ketch/dispatch/client.h"

#include "ketch/config/settings.h"
#include "ketch/dispatch/client_list.h"
#include "ketch/keyspace/keyspace.h"

namespace ketch {

Client::Client(ClientList& clients, Transport* transport, Role role)
    : id(clients.NewId()),
      transport(transport),
      role(role),
      created(clients.clock_.Now()),
      last_active(created),
      clients_(clients) {
  clients_.Register(*this);
}

Client::~Client() { clients_.Unregister(*this); }

bool Client::IsLocal() const {
  if (transport == nullptr) return false;
  const Transport::Description peer = transport->Describe();
  return peer.unix_socket || peer.address.starts_with("127.") || peer.address.starts_with("[::1]:");
}

bool Client::Has(Permission permission) const {
  return permission == Permission::kYes || (permission == Permission::kLocal && IsLocal());
}

size_t Client::MemoryUsage() const {
  const size_t buffers = input.capacity() + large_words.capacity() + output.capacity() + deferred_pushes.capacity();
  const size_t names = name.capacity() + library_name.capacity() + library_version.capacity();
  return sizeof(*this) + buffers + names + feature_memory + (transaction ? transaction->size_in_bytes : 0);
}

size_t Client::SpareMemory() const {
  const auto spare = [](const auto& buffer) { return buffer.capacity() - buffer.size(); };
  return spare(input) + spare(large_words) + spare(output) + spare(deferred_pushes);
}

void Client::MoveTo(State state) {
  if (closing() && state <= state_) return;
  if (state_ == State::kWaiting) last_active = clients_.keyspace_.now();  // To wait is not to be idle.
  state_ = state;
  Wake();
}

}  // namespace ketch
