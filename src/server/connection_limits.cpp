#include "connection_limits.h"

#include "ketch/base/log.h"
#include "ketch/config/settings.h"

namespace ketch {

ConnectionLimits::ConnectionLimits(Dispatcher& dispatcher, Timers& timers, Info& info)
    : dispatcher_(dispatcher), timer_(timers, [this] { Inspect(); }) {
  dispatcher.client_listeners().Attach(*this);
  timer_.RunEvery(Seconds(1));
  info.Add(InfoSection::kClients,
           [this](InfoWriter& out) { out.Field("maxclients", dispatcher_.settings().maxclients); });
  info.Add(InfoSection::kStats, [this](InfoWriter& out) {
    out.Counter("rejected_connections", dispatcher_.stats().rejected_connections);
    out.Counter("evicted_clients", dispatcher_.stats().evicted_clients);
  });
}

void ConnectionLimits::Welcome(Client& client) {
  if (client.role != Client::Role::kUser || dispatcher_.clients().size() <= dispatcher_.settings().maxclients) return;
  client.reply.Error("ERR max number of clients reached");
  client.CloseAfterReply();
}

void ConnectionLimits::Inspect() {
  for (const auto& [id, client] : dispatcher_.clients()) {
    dispatcher_.EnforceOutputLimit(*client);
    if (client->awaited_offset > dispatcher_.feed().settled_offset())
      client->last_active = dispatcher_.keyspace().now();
    if (!IsIdleTooLong(*client)) continue;
    LogVerbose("Closing client {}: it has been idle for longer than timeout.", id);
    client->Close();
  }
}

// One that waits for the server, or for what others do, is not idle.
bool ConnectionLimits::IsIdleTooLong(const Client& client) const {
  const Seconds timeout(dispatcher_.settings().timeout);
  if (timeout.count() == 0 || dispatcher_.keyspace().now() - client.last_active <= timeout) return false;
  return client.client_class() == ClientClass::kNormal && client.state() != Client::State::kWaiting &&
         !client.monitoring;
}

}  // namespace ketch
