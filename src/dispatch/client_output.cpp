// The dispatcher's dealings with a client's output, apart from the replies that commands write.

#include <algorithm>
#include <array>

#include "ketch/base/log.h"
#include "ketch/config/settings.h"
#include "ketch/dispatch/dispatcher.h"

namespace ketch {

void Dispatcher::ReplyError(Client& client, std::string_view error) {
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
  client.reply.Error(error);
  if (client.peer == Client::Peer::kApplication) [[likely]] {
    return;
  }
  // Neither reads replies, so the log is the only place where this shows.
  ++stats_.unexpected_error_replies;
  const std::string_view name = client.last_command != nullptr ? client.last_command->name : "an unknown command";
  if (client.peer == Client::Peer::kReplica) return LogWarning("A replica sent {}, which failed: {}", name, error);
  LogWarning("The primary sent {}, which failed here, so this replica's data may now differ: {}", name, error);
}

void Dispatcher::Push(Client& client, std::string_view message) {
  if (client.closing()) return;
  const size_t ceiling = OutputCeiling(client);
  ByteBuffer& target = &client == running_client_ ? client.deferred_pushes : client.output;
  ceiling != 0 && message.size() > ceiling ? target.Overflow() : target.Append(message);
  client.Wake();
  EnforceOutputLimit(client);
}

void Dispatcher::Notify(Client& client, std::string_view message) {
  client.unsent_notices += message.size();
  Push(client, message);
}

void Dispatcher::FinishReply(Client& client, ReplyWriter::Mark start) {
  using Replies = Client::Replies;
  if (client.replies != Replies::kOn) client.reply.Rewind(start);
  if (client.replies == Replies::kSkipThis) client.replies = Replies::kOn;
  if (client.replies == Replies::kSkipNext) client.replies = Replies::kSkipThis;
  client.output.Append(client.deferred_pushes.view());
  client.deferred_pushes = ByteBuffer();
}

}  // namespace ketch
