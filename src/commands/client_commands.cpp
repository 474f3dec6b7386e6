#include <algorithm>
#include <array>
#include <string>

#include "client_filter.h"
#include "client_name.h"
#include "families.h"
#include "ketch/base/numbers.h"
#include "ketch/commands/commands.h"
#include "ketch/dispatch/dispatcher.h"

namespace ketch {
namespace {
namespace client_commands {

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

void DeclareCapabilities(Call& call) {
  for (const Bytes capability : call.args.TakeRest()) {
    if (EqualsIgnoreCase(capability, "REDIRECT")) call.client.follows_redirects = true;
  }
  call.reply.Ok();
}

std::string Describe(Call& call, const Client& client) {
  return DescribeClient(call.dispatcher, client, &client == &call.client ? call.args.words() : Words());
}

void ShowInfo(Call& call) { call.reply.Verbatim(Describe(call, call.client)); }

// Without other filters, ID takes any integers, and lists their clients in that order.
bool TakeOnlyIds(Arguments& args) {
  const Words rest = args.words().subspan(args.position());
  return rest.size() >= 2 && std::all_of(rest.begin() + 1, rest.end() - 1, ParseInteger) && args.TakeOption("ID");
}

void ListClients(Call& call) {
  std::string text;
  if (TakeOnlyIds(call.args)) {
    for (const Bytes word : call.args.TakeRest()) {
      const auto id = static_cast<uint64_t>(ToInteger(word, "ERR Invalid client ID"));
      if (const Client* const client = call.dispatcher.clients().Find(id)) text += Describe(call, *client);
    }
  } else {
    for (const Client* client : ClientFilter(call, call.args, false).Select()) text += Describe(call, *client);
  }
  call.reply.Verbatim(text);
}

void Kill(Call& call) {
  const bool by_address = call.args.remaining() == 1;
  const std::array<Bytes, 2> address_filter = {"ADDR", call.args.Peek()};
  const std::vector<Client*> victims = by_address
                                           ? ClientFilter(call, Arguments(address_filter, nullptr, 0), false).Select()
                                           : ClientFilter(call, call.args, true).Select();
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
constexpr std::string_view kFilterSyntax =
    "[ID id [id ...]] [TYPE type] [USER username] [ADDR ip:port] [LADDR ip:port] [IP ip] [NAME name] [LIB-NAME name] "
    "[LIB-VER version] [DB db] [FLAGS flags] [CAPA capabilities] [MAXAGE seconds] [IDLE seconds] [SKIPME <YES|NO>] "
    "[NOT-ID id [id ...]] [NOT-TYPE type] [NOT-USER username] [NOT-ADDR ip:port] [NOT-LADDR ip:port] [NOT-IP ip] "
    "[NOT-NAME name] [NOT-LIB-NAME name] [NOT-LIB-VER version] [NOT-DB db] [NOT-FLAGS flags] [NOT-CAPA capabilities]";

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
    {.name = "client|capa",
     .syntax = "capability [capability ...]",
     .summary = "Says what this client understands. With `redirect`, a replica sends it to its primary.",
     .arity = -3,
     .flags = kOwn | kAllowBusy,
     .run = DeclareCapabilities},
    {.name = "client|info",
     .summary = "Describes this connection.",
     .arity = 2,
     .flags = kOwn,
     .tips = kVariableReply,
     .run = ShowInfo},
    {.name = "client|list",
     .syntax = kFilterSyntax,
     .summary = "Describes the connections that meet all of the filters, one on each line.",
     .arity = -2,
     .flags = kAdmin | kOwn,
     .tips = kVariableReply,
     .run = ListClients},
    {.name = "client|kill",
     .syntax = kFilterSyntax,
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

}  // namespace client_commands
}  // namespace

void AddClientCommands(CommandTable& table) { table.Add(group::kConnection, client_commands::kCommands); }

}  // namespace ketch
