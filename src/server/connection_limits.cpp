#include "connection_limits.h"

#include "ketch/base/log.h"
#include "ketch/config/settings.h"

namespace ketch {

ConnectionLimits::ConnectionLimits(ClientList& clients, ChangeFeed& feed, Keyspace& keyspace, const Settings& settings,
                                   Timers& timers, Info& info)
    : clients_(clients), feed_(feed), keyspace_(keyspace), settings_(settings), timer_(timers, [this] { Inspect(); }) {
  clients.listeners().Attach(*this);
  timer_.RunEvery(Seconds(1));
  info.Add(InfoSection::kClients, [this](InfoWriter& out) { out.Field("maxclients", settings_.maxclients); });
  info.Add(InfoSection::kStats, [this](InfoWriter& out) {
    out.Counter("rejected_connections", clients_.stats().rejected_connections);
    out.Counter("evicted_clients", clients_.stats().evicted_clients);
  });
}

void ConnectionLimits::Welcome(Client& client) {
  if (client.role != Client::Role::kUser || clients_.all().size() <= settings_.maxclients) return;
  client.reply.Error("ERR max number of clients reached");
  client.CloseAfterReply();
}

void ConnectionLimits::Inspect() {
  for (const auto& [id, client] : clients_.all()) {
    clients_.EnforceOutputLimit(*client);
    if (client->awaited_offset > feed_.settled_offset()) client->last_active = keyspace_.now();
    if (!IsIdleTooLong(*client)) continue;
    LogVerbose("Closing client {}: it has been idle for longer than timeout.", id);
    client->Close();
  }
}

// One that waits for the server, or for what others do, is not idle.
bool ConnectionLimits::IsIdleTooLong(const Client& client) const {
  const Seconds timeout(settings_.timeout);
  if (timeout.count() == 0 || keyspace_.now() - client.last_active <= timeout) return false;
  return client.client_class() == ClientClass::kNormal && client.state() != Client::State::kWaiting &&
         !client.monitoring;
}

}  // namespace ketch
