#include <optional>
#include <utility>

#include "client_name.h"
#include "database_index.h"
#include "families.h"
#include "ketch/base/redis_version.h"
#include "ketch/dispatch/access_control.h"
#include "ketch/dispatch/dispatcher.h"
#include "ketch/dispatch/redaction.h"

namespace ketch {
namespace {
namespace connection_commands {

void Ping(Call& call) {
  if (call.args.remaining() > 1) call.FailArity();
  if (call.client.in_subscriber_mode())
    return call.reply.BulkArray(std::array<Bytes, 2>{"pong", call.args.empty() ? "" : call.args.Peek()});
  call.args.empty() ? call.reply.Status("PONG") : call.reply.Bulk(call.args.Take<Bytes>());
}

void Echo(Call& call) { call.reply.Bulk(call.args.Take<Bytes>()); }

void Select(Call& call) {
  const auto index = TakeDatabaseIndex(call);
  // What a primary sends next would otherwise change the wrong database.
  const bool lacking = std::cmp_greater_equal(index, call.keyspace.databases().size());
  if (lacking && call.client.peer == Client::Peer::kPrimary) call.client.CloseAfterReply();
  if (index != 0) RefuseInCluster(call, "SELECT");
  call.client.database = DatabaseAt(call, index).index();
  call.reply.Ok();
}

void Quit(Call& call) {
  call.reply.Ok();
  call.client.CloseAfterReply();
}

void Reset(Call& call) {
  if (call.client.peer != Client::Peer::kApplication) Fail("ERR can only reset normal client connections");
  call.dispatcher.clients().Reset(call.client);
  call.reply.Status("RESET");
}

void Hello(Call& call) {
  Protocol protocol = call.reply.protocol();
  if (!call.args.empty()) {
    const int64_t version =
        ToInteger(call.args.Take<Bytes>(), "ERR Protocol version is not an integer or out of range");
    if (version != 2 && version != 3) Fail("NOPROTO unsupported protocol version");
    protocol = static_cast<Protocol>(version);
  }
  Words credentials;
  std::optional<Bytes> name;
  while (!call.args.empty()) {
    if (call.args.TakeOption("AUTH", 2)) {
      credentials = call.args.TakeWords(2);
    } else if (call.args.TakeOption("SETNAME", 1)) {
      name = TakeClientName(call.args);
    } else {
      Fail(Concat({"ERR Syntax error in HELLO option '", call.args.Peek(), "'"}));
    }
  }
  AccessControl& access = call.dispatcher.clients().access();
  if (!credentials.empty()) access.LogIn(call, credentials[0], credentials[1]);
  if (!call.client.authenticated && access.LoginRequired()) {
    Fail(
        "NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO <proto> AUTH <user> "
        "<pass> option can be used to authenticate the client and select the RESP protocol version at the same time");
  }
  if (name) call.client.name = *name;

  ReplyWriter& reply = call.reply;
  reply.set_protocol(protocol);
  const std::string& zone = call.settings().availability_zone;
  reply.Map(zone.empty() ? 7 : 8);
  for (const Bytes word : {{"server"}, {"redis"}, {"version"}, kRedisVersion, {"proto"}}) reply.Bulk(word);
  reply.Integer(static_cast<int>(protocol));
  reply.Bulk("id");
  reply.Integer(call.client.id);
  for (const Bytes word : {"mode", call.settings().cluster_enabled ? "cluster" : "standalone", "role"})
    reply.Bulk(word);
  reply.Bulk(call.on_replica() ? "replica" : "master");
  reply.Bulk("modules");
  reply.Array(0);
  if (zone.empty()) return;
  reply.Bulk("availability_zone");
  reply.Bulk(zone);
}

void ShowTime(Call& call) {
  const int64_t microseconds = call.clock().PreciseNow().time_since_epoch().count();
  call.reply.BulkArray(std::array{NumberText(microseconds / 1'000'000), NumberText(microseconds % 1'000'000)});
}

constexpr CommandFlags kAlwaysAllowed = kNoScript | kLoading | kStale | kFast | kNoAuth | kAllowBusy;

constexpr Command kCommands[] = {
    {.name = "ping",
     .syntax = "[message]",
     .summary = "Answers PONG, or with the message.",
     .arity = -1,
     .flags = kFast | kWhileSubscribed | kHealthCheck,
     .tips = "request_policy:all_shards response_policy:all_succeeded",
     .run = Ping},
    {.name = "echo",
     .syntax = "message",
     .summary = "Answers with the message.",
     .arity = 2,
     .flags = kLoading | kStale | kFast,
     .run = Echo},
    {.name = "select",
     .syntax = "index",
     .summary = "Chooses this connection's database.",
     .arity = 2,
     .flags = kLoading | kStale | kFast | kSelectsDatabase,
     .databases = DatabasesAt(1, 1),
     .run = Select},
    {.name = "hello",
     .syntax = "[protover [AUTH username password] [SETNAME clientname]]",
     .summary = "Chooses the protocol, and describes the server.",
     .arity = -1,
     .flags = kAlwaysAllowed,
     .redact = [](Redaction& request) { request.HideAfter("AUTH", 2); },
     .run = Hello},
    {.name = "quit",
     .summary = "Closes the connection.",
     .arity = -1,
     .flags = kAlwaysAllowed | kNotQueued | kWhileSubscribed,
     .run = Quit},
    {.name = "reset",
     .summary = "Makes the connection as it was when new.",
     .arity = 1,
     .flags = kAlwaysAllowed | kNotQueued | kWhileSubscribed,
     .run = Reset},
};

constexpr Command kServerCommands[] = {
    {.name = "time",
     .summary = "Gives the server's clock, in seconds and microseconds.",
     .arity = 1,
     .flags = kLoading | kStale | kFast,
     .tips = kVariableReply,
     .run = ShowTime},
};

}  // namespace connection_commands
}  // namespace

void AddConnectionCommands(CommandTable& table) {
  table.Add(group::kConnection, connection_commands::kCommands);
  table.Add(group::kServer, connection_commands::kServerCommands);
}

}  // namespace ketch
