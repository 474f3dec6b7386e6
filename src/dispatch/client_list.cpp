#include "ketch/dispatch/client_list.h"

#include <algorithm>

#include "ketch/base/log.h"
#include "ketch/dispatch/command_table.h"

namespace ketch {

void ClientList::Reset(Client& client) {
  for (ClientListener* listener : listeners_) listener->Forget(client);
  client.transaction.reset();
  client.database = 0;
  client.asking = client.reads_from_replicas = false;
  std::string().swap(client.name);
  client.replies = Client::Replies::kOn;
  client.expects_debugger = client.no_evict = client.no_touch = false;
  client.reply.set_protocol(Protocol::kResp2);
}

Client* ClientList::Find(uint64_t id) const {
  const auto found = clients_.find(id);
  return found == clients_.end() ? nullptr : found->second;
}

void ClientList::Register(Client& client) {
  if (client.transport == nullptr) return;
  clients_.emplace(client.id, &client);
  for (ClientListener* listener : listeners_) listener->Welcome(client);
  ++(client.closing() ? stats_.rejected_connections : stats_.connections);
}

void ClientList::Unregister(Client& client) {
  Reset(client);
  clients_.erase(client.id);
  memory_.Remove(client);
}

void ClientList::ReplyError(Client& client, std::string_view error) {
  constexpr size_t kMostCodes = 128;  // Scripts can make up any number of them.
  constexpr size_t kLongestCode = 32;
  ++stats_.error_replies;
  std::string_view code = error.substr(0, error.find(' '));
  const auto is_plain = [](char c) { return c > ' ' && c <= '~' && c != ':'; };
  if (code.size() == error.size() || code.size() > kLongestCode || !std::all_of(code.begin(), code.end(), is_plain))
    code = "ERR";
  if (const auto known = stats_.errors_by_code.find(code); known != stats_.errors_by_code.end()) {
    ++known->second;
  } else if (stats_.errors_by_code.size() < kMostCodes) {
    stats_.errors_by_code.emplace(code, 1);
  }
  client.reply.Error(error.substr(0, error.find_last_not_of("\r\n") + 1));  // It may end with a quoted word.
  if (client.peer == Client::Peer::kApplication) [[likely]] {
    return;
  }
  // Neither reads replies, so the log is the only place where this shows.
  ++stats_.unexpected_error_replies;
  const std::string_view name = client.last_command != nullptr ? client.last_command->name : "an unknown command";
  if (client.peer == Client::Peer::kReplica) return LogWarning("A replica sent {}, which failed: {}", name, error);
  LogWarning("The primary sent {}, which failed here, so this replica's data may now differ: {}", name, error);
}

void ClientList::Push(Client& client, std::string_view message) {
  if (client.closing()) return;
  const size_t ceiling = OutputCeiling(client);
  ByteBuffer& target = &client == running_ ? client.deferred_pushes : client.output;
  ceiling != 0 && message.size() > ceiling ? target.Overflow() : target.Append(message);
  client.Wake();
  EnforceOutputLimit(client);
}

void ClientList::Notify(Client& client, std::string_view message) {
  client.unsent_notices += message.size();
  Push(client, message);
}

}  // namespace ketch
