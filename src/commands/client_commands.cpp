#include <string>

#include <fmt/core.h>

#include "client_name.h"
#include "families.h"
#include "ketch/dispatch/dispatcher.h"

namespace ketch {
namespace {

std::string Describe(Dispatcher& dispatcher, const Client& client) {
  const Transport::Description socket =
      client.transport == nullptr ? Transport::Description() : client.transport->Describe();
  std::string flags;
  if (client.transaction) flags += 'x';
  if (dispatcher.blocked().IsBlocked(client)) flags += 'b';
  if (client.closing()) flags += 'c';
  if (socket.unix_socket) flags += 'U';

  const auto seconds_since = [&](Time time) {
    return std::chrono::duration_cast<Seconds>(dispatcher.keyspace().now() - time).count();
  };
  const size_t queued_bytes = client.transaction ? client.transaction->size_in_bytes : 0;
  return fmt::format(
      "id={} addr={} laddr={} fd={} name={} age={} idle={} flags={} db={} sub=0 psub=0 ssub=0 multi={} watch={} "
      "qbuf={} "
      "qbuf-free={} argv-mem=0 multi-mem={} rbs={} rbp={} obl={} oll=0 omem={} tot-mem={} events={} cmd={} "
      "user=default "
      "redir=-1 resp={} lib-name={} lib-ver={} io-thread=0\n",
      client.id, socket.address, socket.local_address, socket.descriptor, client.name, seconds_since(client.created),
      seconds_since(client.last_active), flags.empty() ? "N" : flags, client.database,
      client.transaction ? std::ssize(client.transaction->queue) : -1, dispatcher.watched().KeyCountOf(client),
      client.input.size(), client.input.capacity() - client.input.size(), queued_bytes, client.output.capacity(),
      client.output.capacity(), client.output.size(), client.output.size(),
      sizeof client + client.input.capacity() + client.output.capacity() + queued_bytes,
      client.output.empty() ? "r" : "rw", client.last_command == nullptr ? "NULL" : client.last_command->name,
      static_cast<int>(client.reply.protocol()), client.library_name, client.library_version);
}

void Id(Call& call) { call.reply.Integer(call.client.id); }

void GetName(Call& call) { call.client.name.empty() ? call.reply.Null() : call.reply.Bulk(call.client.name); }

void SetName(Call& call) {
  call.client.name = TakeClientName(call.args);
  call.reply.Ok();
}

void SetInfo(Call& call) {
  const Bytes attribute = call.args.Take<Bytes>();
  const bool name = EqualsIgnoreCase(attribute, "LIB-NAME");
  if (!name && !EqualsIgnoreCase(attribute, "LIB-VER")) Fail(Concat({"ERR Unrecognized option '", attribute, "'"}));
  (name ? call.client.library_name : call.client.library_version) = TakeClientName(call.args, attribute);
  call.reply.Ok();
}

void ShowInfo(Call& call) { call.reply.Verbatim(Describe(call.dispatcher, call.client)); }

void ListClients(Call& call) {
  std::string text;
  if (call.args.TakeOption("ID", 1)) {
    while (!call.args.empty()) {
      const auto id = static_cast<uint64_t>(ToInteger(call.args.Take<Bytes>(), "ERR Invalid client ID"));
      if (const Client* const client = call.dispatcher.FindClient(id)) text += Describe(call.dispatcher, *client);
    }
    return call.reply.Verbatim(text);
  }
  const Bytes type = call.args.remaining() == 2 && call.args.TakeOption("TYPE") ? call.args.Take<Bytes>() : "normal";
  call.args.ExpectEnd();
  if (EqualsIgnoreCase(type, "normal")) {
    for (const auto& [id, client] : call.dispatcher.clients()) text += Describe(call.dispatcher, *client);
  } else if (!EqualsIgnoreCase(type, "master") && !EqualsIgnoreCase(type, "replica") &&
             !EqualsIgnoreCase(type, "slave") && !EqualsIgnoreCase(type, "pubsub")) {
    Fail(Concat({"ERR Unknown client type '", type, "'"}));
  }
  call.reply.Verbatim(text);
}

void Unblock(Call& call) {
  if (call.args.remaining() > 2)
    Fail("ERR unknown subcommand or wrong number of arguments for 'unblock'. Try CLIENT HELP.");
  const Bytes id = call.args.Take<Bytes>();
  const bool with_error = call.args.TakeOption("ERROR");
  if (!call.args.empty() && !call.args.TakeOption("TIMEOUT"))
    Fail("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR");
  Client* const client = call.dispatcher.FindClient(static_cast<uint64_t>(ToInteger(id)));
  BlockedClients& blocked = call.dispatcher.blocked();
  call.reply.Integer(client != nullptr &&
                     (with_error ? blocked.Interrupt(*client, "UNBLOCKED client unblocked via CLIENT UNBLOCK")
                                 : blocked.TimeOut(*client)));
}

constexpr CommandFlags kOwn = kNoScript | kLoading | kStale;
constexpr std::string_view kOnAllNodes = "request_policy:all_nodes response_policy:all_succeeded";

constexpr Command kCommands[] = {
    {.name = "client", .summary = "Inspects and controls connections.", .arity = -2},
    {.name = "client|id", .summary = "Gives this connection's number.", .arity = 2, .flags = kOwn, .run = Id},
    {.name = "client|getname", .summary = "Gives this connection's name.", .arity = 2, .flags = kOwn, .run = GetName},
    {.name = "client|setname",
     .syntax = "name",
     .summary = "Names this connection.",
     .arity = 3,
     .flags = kOwn,
     .tips = kOnAllNodes,
     .run = SetName},
    {.name = "client|setinfo",
     .syntax = "<LIB-NAME name|LIB-VER version>",
     .summary = "Records which library this connection uses.",
     .arity = 4,
     .flags = kOwn,
     .tips = kOnAllNodes,
     .run = SetInfo},
    {.name = "client|info",
     .summary = "Describes this connection.",
     .arity = 2,
     .flags = kOwn,
     .tips = kVariableReply,
     .run = ShowInfo},
    {.name = "client|list",
     .syntax = "[TYPE <NORMAL|MASTER|REPLICA|PUBSUB>] [ID id [id ...]]",
     .summary = "Describes connections, one on each line.",
     .arity = -2,
     .flags = kAdmin | kOwn,
     .tips = kVariableReply,
     .run = ListClients},
    {.name = "client|unblock",
     .syntax = "id [TIMEOUT|ERROR]",
     .summary = "Ends another connection's blocking command.",
     .arity = -3,
     .flags = kAdmin | kOwn,
     .run = Unblock},
};

}  // namespace

void AddClientCommands(CommandTable& table) { table.Add(group::kConnection, kCommands); }

}  // namespace ketch
