#include "client_description.h"

#include <utility>

#include <fmt/core.h>

#include "ketch/commands/commands.h"
#include "ketch/dispatch/access_control.h"
#include "ketch/dispatch/dispatcher.h"

namespace ketch {
namespace {

Transport::Description SocketOf(const Client& client) {
  return client.transport == nullptr ? Transport::Description() : client.transport->Describe();
}

class FieldLine {
 public:
  template <typename Value>
  void Add(std::string_view name, const Value& value) {
    text += fmt::format("{}{}={}", text.empty() ? "" : " ", name, value);
  }

  std::string text;
};

void AddBuffers(FieldLine& line, const Client& client, size_t size_of_words) {
  const size_t input_size = client.input.size() + client.large_words.size();
  const size_t in_stream = client.output_source == nullptr ? 0 : client.output_source->unsent_size();
  line.Add("qbuf", input_size);
  line.Add("qbuf-free", client.input.capacity() + client.large_words.capacity() - input_size);
  line.Add("argv-mem", size_of_words);
  line.Add("multi-mem", client.transaction ? client.transaction->size_of_words : 0);
  line.Add("rbs", client.output.capacity());
  line.Add("rbp", client.output.capacity());
  line.Add("obl", client.output.size());
  line.Add("oll", 0);
  line.Add("omem", client.output.size() + in_stream);
  line.Add("omem-shared", 0);  // A reply never points into a value.
  line.Add("omem-unshared", 0);
  line.Add("tot-mem", client.MemoryUsage() + in_stream);
}

void AddTotals(FieldLine& line, const ClientTotals& totals, bool blocked) {
  line.Add("tot-net-in", totals.bytes_in);
  line.Add("tot-net-out", totals.bytes_out);
  line.Add("tot-cmds", totals.commands - (blocked ? 1 : 0));
  line.Add("read-events", totals.reads);
  line.Add("avg-pipeline-len-sum", totals.batched_requests);
  line.Add("avg-pipeline-len-cnt", totals.batches);
}

}  // namespace

std::string FlagsOf(const WatchedKeys& watched, const Client& client) {
  const std::pair<char, bool> flags[] = {
      {'O', client.monitoring},
      {'S', client.peer == Client::Peer::kReplica},
      {'M', client.peer == Client::Peer::kPrimary},
      {'P', client.subscribed()},
      {'x', client.transaction != nullptr},
      {'b', client.state() == Client::State::kWaiting},
      {'t', client.tracking_redirect.has_value()},
      {'R', client.tracking_redirect_broken},
      {'B', client.tracks_by_broadcast},
      {'d', watched.SawChange(client)},
      {'c', client.state() == Client::State::kClosingAfterReply},
      {'A', client.state() == Client::State::kClosing},
      {'U', SocketOf(client).unix_socket},
      {'r', client.reads_from_replicas},
      {'e', client.no_evict},
      {'T', client.no_touch},
      {'I', client.import_source},
  };
  std::string letters;
  for (const auto& [letter, set] : flags) {
    if (set) letters += letter;
  }
  return letters.empty() ? "N" : letters;
}

std::string CapabilitiesOf(const Client& client) { return client.follows_redirects ? "r" : ""; }

std::string DescribeClient(Dispatcher& dispatcher, const Client& client, Words running) {
  const auto seconds_since = [&](Time time) {
    return std::chrono::duration_cast<Seconds>(dispatcher.keyspace().now() - time).count();
  };
  const Transport::Description socket = SocketOf(client);
  const WatchedKeys& watched = dispatcher.watched();
  const bool blocked = dispatcher.blocked().IsBlocked(client);
  size_t size_of_words = blocked ? dispatcher.blocked().SizeOfWaitingWords(client) : 0;
  for (const std::string_view word : running) size_of_words += word.size();

  FieldLine line;
  line.Add("id", client.id);
  line.Add("addr", socket.address);
  line.Add("laddr", socket.local_address);
  line.Add("fd", socket.descriptor);
  line.Add("name", client.name);
  line.Add("age", seconds_since(client.created));
  line.Add("idle", seconds_since(client.last_active));
  line.Add("flags", FlagsOf(watched, client));
  line.Add("db", client.database);
  line.Add("sub", client.subscriptions[0]);
  line.Add("psub", client.subscriptions[1]);
  line.Add("ssub", client.subscriptions[2]);
  line.Add("multi", client.transaction ? std::ssize(client.transaction->queue) : -1);
  line.Add("watch", watched.SawChange(client) ? 0 : watched.KeyCountOf(client));
  AddBuffers(line, client, size_of_words);
  line.Add("events", client.output.empty() ? "r" : "rw");
  line.Add("cmd", client.last_command == nullptr ? "NULL" : client.last_command->name);
  line.Add("user", client.account == nullptr ? "(superuser)" : client.account->name);
  line.Add("redir", client.tracking_redirect ? static_cast<int64_t>(*client.tracking_redirect) : -1);
  line.Add("resp", static_cast<int>(client.reply.protocol()));
  line.Add("lib-name", client.library_name);
  line.Add("lib-ver", client.library_version);
  line.Add("io-thread", 0);
  AddTotals(line, client.totals, blocked);
  line.Add("capa", CapabilitiesOf(client));
  return line.text + '\n';
}

}  // namespace ketch
