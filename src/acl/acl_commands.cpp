// AUTH, and ACL with its subcommands.

#include <algorithm>
#include <utility>

#include <fmt/core.h>

#include "ketch/acl/acl.h"
#include "ketch/base/log.h"
#include "ketch/base/random.h"
#include "ketch/dispatch/dispatcher.h"
#include "ketch/dispatch/redaction.h"
#include "ketch/resp/map_writer.h"

namespace ketch {
namespace {

void ListCategories(Call& call) {
  if (call.args.remaining() > 1) call.FailSubcommandSyntax();
  if (call.args.empty()) return call.reply.BulkArray(kCategoryNames);
  const Categories category = FindCategory(call.args.Peek());
  if (category == 0) Fail(Concat({"ERR Unknown category '", call.args.Peek().substr(0, 128), "'"}));
  std::vector<std::string_view> names;
  for (const RegisteredCommand& command : call.dispatcher.commands().all()) {
    if ((command.categories & category) != 0) names.push_back(command.name);
  }
  call.reply.BulkArray(names);
}

void GeneratePassword(Call& call) {
  if (call.args.remaining() > 1) call.FailSubcommandSyntax();
  const int64_t bits = call.args.empty() ? 256 : call.args.Take<int64_t>();
  if (bits <= 0 || bits > 4096)
    Fail("ERR ACL GENPASS argument must be the number of bits for the output password, a positive number up to 4096");
  const auto length = static_cast<size_t>((bits + 3) / 4);
  std::string digits;
  while (digits.size() < length) digits += fmt::format("{:016x}", SystemEntropy());
  call.reply.Bulk(digits.substr(0, length));
}

void WhoAmI(Call& call) {
  call.client.account == nullptr ? call.reply.Null() : call.reply.Bulk(call.client.account->name);
}

// Only a user whose databases are limited has that field, which Redis lacks.
void WritePermissions(MapWriter& map, const Selector& selector, const User& user) {
  map["commands"].Bulk(selector.DescribeCommands());
  map["keys"].Bulk(selector.DescribeKeys());
  map["channels"].Bulk(selector.DescribeChannels());
  if (std::any_of(user.selectors().begin(), user.selectors().end(), std::mem_fn(&Selector::limits_databases)))
    map["databases"].Bulk(selector.DescribeDatabases());
}

void ExpectAclFile(const Call& call) {
  if (!call.settings().aclfile.empty()) return;
  Fail(
      "ERR This Redis instance is not configured to use an ACL file. You may want to specify users via the ACL SETUSER "
      "command and then issue a CONFIG REWRITE (assuming you have a Redis configuration file set) in order to store "
      "users in the Redis configuration.");
}

}  // namespace

void Acl::Authenticate(Call& call) {
  if (call.args.remaining() > 2) Fail(kSyntaxError);
  if (call.args.remaining() == 1 && default_user_->takes_any_password()) {
    Fail(
        "ERR AUTH <password> called without any password configured for the default user. Are you sure your "
        "configuration is correct?");
  }
  const Bytes name = call.args.remaining() == 2 ? call.args.Take<Bytes>() : kDefaultUser;
  LogIn(call, name, call.args.Take<Bytes>());
  call.reply.Ok();
}

void Acl::SetUser(Call& call) {
  const Bytes name = call.args.Take<Bytes>();
  if (name.empty()) Fail("ERR Usernames can't be empty");
  if (HasSpaceOrNul(name)) Fail("ERR Usernames can't contain spaces or null characters");
  const std::vector<std::string> rules = JoinSelectors(call.args.TakeRest());
  if (!rules.empty() && IsOpenSelector(rules.back()))
    Fail(Concat({"ERR Unmatched parenthesis in acl selector starting at '", rules.back(), "'."}));

  const User* const existing = FindAccount(name);
  User user = existing == nullptr ? User(name, commands_, settings_) : *existing;
  for (const std::string& rule : rules) {
    try {
      user.Apply(rule);
    } catch (const RuleError& error) {
      Fail(Concat({"ERR Error in ACL SETUSER modifier '", UpToNul(rule), "': ", error.reason}));
    }
  }
  CloseForbiddenSubscribers(users_.insert_or_assign(std::string(name), std::move(user)).first->second);
  UpdateGate();
  call.reply.Ok();
}

void Acl::GetUser(Call& call) {
  ReplyWriter& reply = call.reply;
  const User* const user = FindAccount(call.args.Take<Bytes>());
  if (user == nullptr) return reply.Null();
  MapWriter map(reply);
  const std::vector<std::string_view> flags = user->Flags();
  map["flags"].Set(flags.size());
  for (const std::string_view flag : flags) reply.Bulk(flag);
  map["passwords"].BulkArray(user->password_hashes());
  WritePermissions(map, user->selectors().front(), *user);
  map["selectors"].Array(user->selectors().size() - 1);
  for (const Selector& selector : std::span(user->selectors()).subspan(1)) {
    MapWriter permissions(reply);
    WritePermissions(permissions, selector, *user);
  }
}

void Acl::DeleteUsers(Call& call) {
  const Words names = call.args.TakeRest();
  if (std::find(names.begin(), names.end(), kDefaultUser) != names.end())
    Fail("ERR The 'default' user cannot be removed");
  const size_t before = users_.size();
  for (const Bytes name : names) {
    if (const auto user = users_.find(name); user != users_.end()) Remove(user);
  }
  UpdateGate();
  call.reply.Integer(before - users_.size());
}

void Acl::ListRules(Call& call) {
  call.reply.Array(users_.size());
  for (const auto& [name, user] : users_) call.reply.Bulk(user.Describe());
}

void Acl::ListNames(Call& call) {
  call.reply.Array(users_.size());
  for (const auto& [name, user] : users_) call.reply.Bulk(name);
}

void Acl::DryRun(Call& call) {
  const Bytes name = call.args.Take<Bytes>();
  const User* const user = FindAccount(name);
  if (user == nullptr) Fail(Concat({"ERR User '", name, "' not found"}));
  const Words words = call.args.TakeRest();
  const Request request = {.command = commands_.Resolve(words), .words = words};
  if (request.command == nullptr) Fail(Concat({"ERR Command '", words[0], "' not found"}));
  if (!request.command->AcceptsCount(words.size()))
    Fail(Concat({"ERR wrong number of arguments for '", request.command->name, "' command"}));
  const std::optional<Denial> denial = user->Check(request, call.db.index());
  denial ? call.reply.Bulk(Explain(*denial, *user, request, true)) : call.reply.Ok();
}

void Acl::ShowLog(Call& call) {
  if (call.args.remaining() > 1) call.FailSubcommandSyntax();
  if (call.args.TakeOption("RESET")) {
    log_.Trim(0);
    return call.reply.Ok();
  }
  const int64_t most = call.args.empty() ? 10 : std::max<int64_t>(call.args.Take<int64_t>(), 0);
  log_.Reply(call.reply, static_cast<size_t>(most), call.now());
}

void Acl::Load(Call& call) {
  ExpectAclFile(call);
  try {
    Adopt(ReadUsers());
  } catch (const FileError& error) {
    Fail(Concat({"ERR Error loading ACLs, opening file '", settings_.aclfile, "': ", error.cause()}));
  } catch (const OperatorError& error) {
    Fail(Concat({"ERR ", error.what(),
                 " WARNING: ACL errors detected, no change to the previously active ACL rules was performed"}));
  }
  call.reply.Ok();
}

void Acl::Save(Call& call) {
  ExpectAclFile(call);
  std::string text;
  for (const auto& [name, user] : users_) text += user.Describe() + '\n';
  try {
    files_.ReplaceFile(settings_.aclfile, text);
  } catch (const FileError& error) {
    LogWarning("{}", error.what());
    Fail("ERR There was an error trying to save the ACLs. Please check the server logs for more information");
  }
  call.reply.Ok();
}

void Acl::AddCommands() {
  constexpr CommandFlags kAnyone = kNoScript | kLoading | kStale;
  constexpr std::string_view kOnAllNodes = "request_policy:all_nodes response_policy:all_succeeded";
  static constexpr Command kAuth[] = {
      {.name = "auth",
       .syntax = "[username] password",
       .summary = "Makes this connection act as a user.",
       .arity = -2,
       .flags = kAnyone | kFast | kNoAuth | kAllowBusy,
       .redact = RedactFrom<1>,
       .run = Bind<&Acl::Authenticate>},
  };
  static constexpr Command kCommands[] = {
      {.name = "acl", .summary = "Manages users and their permissions.", .arity = -2},
      {.name = "acl|setuser",
       .syntax = "username [rule [rule ...]]",
       .summary = "Creates a user if need be, and applies all of the rules or none.",
       .arity = -3,
       .flags = kAdmin | kAnyone,
       .redact = RedactFrom<2>,
       .tips = kOnAllNodes,
       .run = Bind<&Acl::SetUser>},
      {.name = "acl|getuser",
       .syntax = "username",
       .summary = "Gives a user's flags, password hashes and permissions.",
       .arity = 3,
       .flags = kAdmin | kAnyone,
       .redact = RedactFrom<2>,
       .run = Bind<&Acl::GetUser>},
      {.name = "acl|deluser",
       .syntax = "username [username ...]",
       .summary = "Deletes users, and closes their connections.",
       .arity = -3,
       .flags = kAdmin | kAnyone,
       .redact = RedactFrom<2>,
       .tips = kOnAllNodes,
       .run = Bind<&Acl::DeleteUsers>},
      {.name = "acl|list",
       .summary = "Gives each user as a line of an ACL file.",
       .arity = 2,
       .flags = kAdmin | kAnyone,
       .run = Bind<&Acl::ListRules>},
      {.name = "acl|users",
       .summary = "Gives the names of all users.",
       .arity = 2,
       .flags = kAdmin | kAnyone,
       .run = Bind<&Acl::ListNames>},
      {.name = "acl|whoami", .summary = "Gives this connection's user.", .arity = 2, .flags = kAnyone, .run = WhoAmI},
      {.name = "acl|cat",
       .syntax = "[category]",
       .summary = "Gives the categories, or the commands in one.",
       .arity = -2,
       .flags = kAnyone,
       .run = ListCategories},
      {.name = "acl|genpass",
       .syntax = "[bits]",
       .summary = "Gives a random password.",
       .arity = -2,
       .flags = kAnyone,
       .run = GeneratePassword},
      {.name = "acl|dryrun",
       .syntax = "username command [arg [arg ...]]",
       .summary = "Says whether a user may run a command, and does not run it.",
       .arity = -4,
       .flags = kAdmin | kAnyone,
       .run = Bind<&Acl::DryRun>},
      {.name = "acl|log",
       .syntax = "[count|RESET]",
       .summary = "Gives the latest refusals, or forgets them.",
       .arity = -2,
       .flags = kAdmin | kAnyone,
       .run = Bind<&Acl::ShowLog>},
      {.name = "acl|load",
       .summary = "Replaces the users by those in the ACL file, unless it has a fault.",
       .arity = 2,
       .flags = kAdmin | kAnyone,
       .run = Bind<&Acl::Load>},
      {.name = "acl|save",
       .summary = "Writes the users to the ACL file.",
       .arity = 2,
       .flags = kAdmin | kAnyone,
       .tips = kOnAllNodes,
       .run = Bind<&Acl::Save>},
  };
  commands_.Add(group::kConnection, kAuth, this);
  commands_.Add(group::kServer, kCommands, this);
}

}  // namespace ketch
