#include <string>

#include <fmt/core.h>

#include "client_name.h"
#include "families.h"
#include "ketch/commands/commands.h"
#include "ketch/dispatch/access_control.h"
#include "ketch/dispatch/dispatcher.h"

namespace ketch {
namespace {

std::string Describe(Dispatcher& dispatcher, const Client& client) {
  const Transport::Description socket =
      client.transport == nullptr ? Transport::Description() : client.transport->Describe();
  std::string flags;
  if (client.monitoring) flags += 'O';
  if (client.peer != Client::Peer::kApplication) flags += client.peer == Client::Peer::kReplica ? 'S' : 'M';
  if (client.subscribed()) flags += 'P';
  if (client.transaction) flags += 'x';
  if (dispatcher.blocked().IsBlocked(client)) flags += 'b';
  if (client.tracking_redirect) flags += 't';
  if (client.closing()) flags += 'c';
  if (socket.unix_socket) flags += 'U';
  if (client.reads_from_replicas) flags += 'r';
  if (client.no_evict) flags += 'e';
  if (client.no_touch) flags += 'T';

  const auto seconds_since = [&](Time time) {
    return std::chrono::duration_cast<Seconds>(dispatcher.keyspace().now() - time).count();
  };
  const size_t input_size = client.input.size() + client.large_words.size();
  const size_t input_capacity = client.input.capacity() + client.large_words.capacity();
  const size_t queued_bytes = client.transaction ? client.transaction->size_in_bytes : 0;
  return fmt::format(
      "id={} addr={} laddr={} fd={} name={} age={} idle={} flags={} db={} sub={} psub={} ssub={} multi={} watch={} "
      "qbuf={} "
      "qbuf-free={} argv-mem=0 multi-mem={} rbs={} rbp={} obl={} oll=0 omem={} tot-mem={} events={} cmd={} "
      "user={} "
      "redir={} resp={} lib-name={} lib-ver={} io-thread=0\n",
      client.id, socket.address, socket.local_address, socket.descriptor, client.name, seconds_since(client.created),
      seconds_since(client.last_active), flags.empty() ? "N" : flags, client.database, client.subscriptions[0],
      client.subscriptions[1], client.subscriptions[2], client.transaction ? std::ssize(client.transaction->queue) : -1,
      dispatcher.watched().KeyCountOf(client), input_size, input_capacity - input_size, queued_bytes,
      client.output.capacity(), client.output.capacity(), client.output.size(), client.output.size(),
      client.MemoryUsage(), client.output.empty() ? "r" : "rw",
      client.last_command == nullptr ? "NULL" : client.last_command->name,
      client.account == nullptr ? "(superuser)" : client.account->name,
      client.tracking_redirect ? static_cast<int64_t>(*client.tracking_redirect) : -1,
      static_cast<int>(client.reply.protocol()), client.library_name, client.library_version);
}

// The clients that meet all of the conditions that are given.
struct ClientFilter {
  std::vector<Client*> Select(Call& call) const {
    std::vector<Client*> selected;
    for (const auto& [client_id, client] : call.dispatcher.clients().all()) {
      if (Matches(*client, call.now()) && !(spares_caller && client == &call.client)) selected.push_back(client);
    }
    return selected;
  }

  bool Matches(const Client& client, Time now) const {
    return client.state() != Client::State::kClosing && (!id || id == client.id) &&
           (account == nullptr || account == client.account) &&
           (!client_class || client_class == client.client_class()) &&
           (!least_age || std::chrono::floor<Seconds>(now - client.created) >= least_age) &&
           (!address || address == client.transport->Describe().address) &&
           (!local_address || local_address == client.transport->Describe().local_address);
  }

  std::optional<uint64_t> id;
  const Account* account = nullptr;
  std::optional<ClientClass> client_class;
  std::optional<Seconds> least_age;
  std::optional<Bytes> address;
  std::optional<Bytes> local_address;
  bool spares_caller = false;
};

ClientClass TakeClientClass(Arguments& args) {
  const Bytes name = args.Take<Bytes>();
  const std::optional<ClientClass> client_class = FindClientClass(name);
  if (!client_class) Fail(Concat({"ERR Unknown client type '", name, "'"}));
  return *client_class;
}

void Id(Call& call) { call.reply.Integer(call.client.id); }

void GetName(Call& call) { call.client.name.empty() ? call.reply.Null() : call.reply.Bulk(call.client.name); }

void SetName(Call& call) {
  std::string(TakeClientName(call.args)).swap(call.client.name);  // Assigning would keep a longer name's memory.
  call.reply.Ok();
}

void SetInfo(Call& call) {
  const Bytes attribute = call.args.Take<Bytes>();
  const bool name = EqualsIgnoreCase(attribute, "LIB-NAME");
  if (!name && !EqualsIgnoreCase(attribute, "LIB-VER")) Fail(Concat({"ERR Unrecognized option '", attribute, "'"}));
  std::string(TakeClientName(call.args, attribute)).swap(name ? call.client.library_name : call.client.library_version);
  call.reply.Ok();
}

void ShowInfo(Call& call) { call.reply.Verbatim(Describe(call.dispatcher, call.client)); }

void ListClients(Call& call) {
  std::string text;
  if (call.args.TakeOption("ID", 1)) {
    while (!call.args.empty()) {
      const auto id = static_cast<uint64_t>(ToInteger(call.args.Take<Bytes>(), "ERR Invalid client ID"));
      if (const Client* const client = call.dispatcher.clients().Find(id)) text += Describe(call.dispatcher, *client);
    }
    return call.reply.Verbatim(text);
  }
  ClientFilter filter;
  if (call.args.remaining() == 2 && call.args.TakeOption("TYPE")) filter.client_class = TakeClientClass(call.args);
  call.args.ExpectEnd();
  for (const Client* client : filter.Select(call)) text += Describe(call.dispatcher, *client);
  call.reply.Verbatim(text);
}

ClientFilter TakeKillFilter(Call& call) {
  Arguments& args = call.args;
  ClientFilter filter = {.spares_caller = true};
  while (!args.empty()) {
    if (args.TakeOption("ID", 1)) {
      filter.id = args.TakeIntegerIn(1, kMaxInteger, "ERR client-id should be greater than 0");
    } else if (args.TakeOption("MAXAGE", 1)) {
      filter.least_age = Seconds(ToInteger(args.Take<Bytes>(), "ERR maxage is not an integer or out of range"));
      if (filter.least_age <= Seconds(0)) Fail("ERR maxage should be greater than 0");
    } else if (args.TakeOption("TYPE", 1)) {
      filter.client_class = TakeClientClass(args);
    } else if (args.TakeOption("ADDR", 1)) {
      filter.address = args.Take<Bytes>();
    } else if (args.TakeOption("LADDR", 1)) {
      filter.local_address = args.Take<Bytes>();
    } else if (args.TakeOption("USER", 1)) {
      const Bytes user = args.Take<Bytes>();
      filter.account = call.dispatcher.clients().access().FindAccount(user);
      if (filter.account == nullptr) Fail(Concat({"ERR No such user '", user, "'"}));
    } else if (args.TakeOption("SKIPME", 1)) {
      filter.spares_caller = args.TakeEither("YES", "NO");
    } else {
      Fail(kSyntaxError);
    }
  }
  return filter;
}

void Kill(Call& call) {
  const bool by_address = call.args.remaining() == 1;
  const std::vector<Client*> victims =
      (by_address ? ClientFilter{.address = call.args.Peek()} : TakeKillFilter(call)).Select(call);
  if (by_address && victims.empty()) Fail("ERR No such client");
  for (Client* victim : victims) victim == &call.client ? victim->CloseAfterReply() : victim->Close();
  by_address ? call.reply.Ok() : call.reply.Integer(victims.size());
}

void SetReplies(Call& call) {
  Client::Replies& replies = call.client.replies;
  if (call.args.TakeOption("SKIP")) {
    if (replies != Client::Replies::kOff) replies = Client::Replies::kSkipNext;
  } else {
    replies = call.args.TakeEither("ON", "OFF") ? Client::Replies::kOn : Client::Replies::kOff;
  }
  call.reply.Ok();
}

template <bool Client::*kSwitch>
void SetSwitch(Call& call) {
  call.client.*kSwitch = call.args.TakeEither("ON", "OFF");
  call.reply.Ok();
}

void Unblock(Call& call) {
  if (call.args.remaining() > 2) call.FailSubcommandSyntax();
  const Bytes id = call.args.Take<Bytes>();
  const bool with_error = call.args.TakeOption("ERROR");
  if (!call.args.empty() && !call.args.TakeOption("TIMEOUT"))
    Fail("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR");
  Client* const client = call.dispatcher.clients().Find(static_cast<uint64_t>(ToInteger(id)));
  BlockedClients& blocked = call.dispatcher.blocked();
  call.reply.Integer(client != nullptr &&
                     (with_error ? blocked.Interrupt(*client, "UNBLOCKED client unblocked via CLIENT UNBLOCK")
                                 : blocked.TimeOut(*client)));
}

constexpr CommandFlags kOwn = kNoScript | kLoading | kStale;
constexpr std::string_view kOnAllNodes = "request_policy:all_nodes response_policy:all_succeeded";

constexpr Command kCommands[] = {
    {.name = "client", .summary = "Inspects and controls connections.", .arity = -2, .flags = kKeepsCaching},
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
    {.name = "client|kill",
     .syntax = "[ID id] [TYPE type] [USER name] [ADDR ip:port] [LADDR ip:port] [SKIPME <YES|NO>] [MAXAGE seconds]",
     .summary = "Closes the connections that meet all of the filters.",
     .arity = -3,
     .flags = kAdmin | kOwn,
     .run = Kill},
    {.name = "client|reply",
     .syntax = "<ON|OFF|SKIP>",
     .summary = "Chooses whether this connection's commands are answered.",
     .arity = 3,
     .flags = kOwn,
     .run = SetReplies},
    {.name = "client|no-evict",
     .syntax = "<ON|OFF>",
     .summary = "Spares this connection from being closed to free memory.",
     .arity = 3,
     .flags = kAdmin | kOwn,
     .run = SetSwitch<&Client::no_evict>},
    {.name = "client|no-touch",
     .syntax = "<ON|OFF>",
     .summary = "Stops this connection's commands from marking keys as used.",
     .arity = 3,
     .flags = kOwn,
     .run = SetSwitch<&Client::no_touch>},
    {.name = "client|unblock",
     .syntax = "id [TIMEOUT|ERROR]",
     .summary = "Ends another connection's blocking command.",
     .arity = -3,
     .flags = kAdmin | kOwn,
     .run = Unblock},
};

}  // namespace

std::string DescribeClient(Dispatcher& dispatcher, const Client& client) { return Describe(dispatcher, client); }

void AddClientCommands(CommandTable& table) { table.Add(group::kConnection, kCommands); }

}  // namespace ketch
