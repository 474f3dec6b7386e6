#include "ketch/acl/acl.h"

#include <algorithm>
#include <array>
#include <utility>

#include "ketch/base/log.h"
#include "ketch/base/numbers.h"
#include "ketch/config/config_rewriter.h"
#include "ketch/hashing/sha.h"
#include "ketch/pubsub/channels.h"

namespace ketch {
namespace {

constexpr std::string_view kProtectedModeError =
    "DENIED Redis is running in protected mode because protected mode is enabled and no password is set for the "
    "default "
    "user. In this mode connections are only accepted from the loopback interface. To let other machines in, set a "
    "password with requirepass or an ACL. If every machine that can reach the server is trusted, you can set "
    "protected-mode to no instead. Either works in the config file, or with CONFIG SET from the server's own machine.";

const User* UserOf(const Client& client) { return static_cast<const User*>(client.account); }

void SetOnlyPassword(User& user, const std::string& password) {
  user.Apply("nopass");
  if (!password.empty()) user.Apply('>' + password);
}

bool DefinesDefaultUser(const std::vector<UserLine>& lines) {
  return std::any_of(lines.begin(), lines.end(),
                     [](const UserLine& line) { return line.words.front() == kDefaultUser; });
}

std::string ErrorFor(const Denial& denial, const User& user, const Request& request, Origin origin) {
  if (origin == Origin::kTransaction) {
    constexpr std::array<std::string_view, 4> kDeeds = {"access the database", "execute the command or subcommand",
                                                        "touch the specified keys",
                                                        "access one of the channels used as arguments"};
    return Concat(
        {"NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC call. This command "
         "is no longer allowed for the following reason: no permission to ",
         kDeeds[static_cast<size_t>(denial.reason)]});
  }
  return (origin == Origin::kScript ? "ERR ACL failure in script: " : "NOPERM ") +
         Explain(denial, user, request, false);
}

}  // namespace

std::string Explain(const Denial& denial, const User& user, const Request& request, bool in_full) {
  const std::string lacks = Concat({"User ", user.name, " has no permissions to "});
  if (denial.reason == DenialReason::kCommand) return Concat({lacks, "run the '", request.command->name, "' command"});
  if (denial.reason == DenialReason::kDatabase)
    return in_full ? Concat({lacks, "access database ", request.words[denial.word]})
                   : "No permissions to access database";
  const std::string_view kind = denial.reason == DenialReason::kKey ? "key" : "channel";
  return in_full ? Concat({lacks, "access the '", request.words[denial.word], "' ", kind})
                 : Concat({"No permissions to access a ", kind});
}

Acl::Acl(Config& config, CommandTable& commands, ClientList& clients, Gates& gates, Keyspace& keyspace, Info& info,
         FileSystem& files, const Channels& channels, DescribeClient describe_client)
    : Gate(Stage::kAccess),
      commands_(commands),
      clients_(clients),
      gates_(gates),
      keyspace_(keyspace),
      settings_(config.settings()),
      files_(files),
      channels_(channels),
      describe_client_(std::move(describe_client)),
      removed_user_("(deleted)", commands, settings_) {
  AddCommands();
  clients.set_access(*this);
  clients.listeners().Attach(*this);
  config.OnChange({"requirepass"}, [this] { ApplyRequirepass(); });
  config.OnChange({"acllog-max-len"}, [this] { log_.Trim(settings_.acllog_max_len); });
  info.Add(InfoSection::kStats, [this](InfoWriter& out) {
    const auto [databases, commands, keys, channels_denied, logins, certificates] = clients_.stats().access_denials;
    out.Counter("acl_access_denied_auth", logins);
    out.Counter("acl_access_denied_cmd", commands);
    out.Counter("acl_access_denied_key", keys);
    out.Counter("acl_access_denied_channel", channels_denied);
    out.Counter("acl_access_denied_tls_cert", certificates);
    out.Counter("acl_access_denied_db", databases);
  });
}

void Acl::Start() {
  const bool from_file = !settings_.aclfile.empty();
  if (from_file && !settings_.users.empty()) {
    throw OperatorError(
        Concat({settings_.users.front().place, ": users cannot come from both `user` lines and aclfile. Keep one."}));
  }
  Adopt(ReadUsers());
  if (settings_.requirepass.empty()) return;
  if (!from_file && !DefinesDefaultUser(settings_.users)) return ApplyRequirepass();
  if (default_user_->HasPassword(Sha256Hex(settings_.requirepass))) return;
  LogWarning("requirepass is ignored, because {} defines the default user, who {}.",
             from_file ? "aclfile" : "a `user` line",
             LoginRequired() ? "does not have that password" : "needs no password");
}

Users Acl::ReadUsers() const {
  const std::string& path = settings_.aclfile;
  if (path.empty()) return BuildUsers(settings_.users, commands_, settings_);
  const std::vector<UserLine> lines = ReadAclFile(files_.ReadFile(path), path, commands_, settings_);
  Users users = BuildUsers(lines, commands_, settings_);
  if (!DefinesDefaultUser(lines))
    LogWarning("{} has no line for the default user, so any client may do anything without a password.", path);
  return users;
}

void Acl::Adopt(Users users) {
  for (auto next = users_.begin(); next != users_.end();) {
    const auto old = next++;
    const auto successor = users.find(old->first);
    if (successor == users.end()) {
      Remove(old);
    } else {
      old->second = std::move(successor->second);
      CloseForbiddenSubscribers(old->second);
    }
  }
  users_.merge(users);
  default_user_ = &users_.find(kDefaultUser)->second;
  UpdateGate();
}

void Acl::ApplyRequirepass() {
  SetOnlyPassword(*default_user_, settings_.requirepass);
  UpdateGate();
}

void Acl::UpdateGate() {
  const bool open = users_.size() == 1 && !LoginRequired() && default_user_->selectors().front().PermitsEverything();
  // The rest of a transaction in which a user has deleted itself is still checked.
  const Client* const running = clients_.running();
  gates_.Set(*this, !open || (running != nullptr && running->account == &removed_user_));
}

void Acl::Remove(Users::iterator user) {
  for (const auto& [id, client] : clients_.all()) {
    if (client->account != &user->second) continue;
    client->account = &removed_user_;
    Disconnect(*client);
  }
  users_.erase(user);
}

void Acl::CloseForbiddenSubscribers(const User& user) {
  for (const auto& [id, client] : clients_.all()) {
    if (client->account != &user || !client->subscribed()) continue;
    bool permitted = true;
    channels_.ForEachSubscription(*client, [&](std::string_view name, bool is_pattern) {
      permitted = permitted && user.PermitsChannel(name, is_pattern);
    });
    if (!permitted) Disconnect(*client);
  }
}

void Acl::Disconnect(Client& client) { &client == clients_.running() ? client.CloseAfterReply() : client.Close(); }

std::vector<std::string> Acl::ConfigLines() const {
  std::vector<std::string> lines;
  if (!settings_.aclfile.empty()) return lines;
  // A line for the default user would override whatever requirepass is changed to in the file, so it needs a reason.
  User implied = BuildUsers({}, commands_, settings_).begin()->second;
  SetOnlyPassword(implied, settings_.requirepass);
  for (const auto& [name, user] : users_) {
    const std::string rules = user.Describe();
    if (rules == implied.Describe() && !DefinesDefaultUser(settings_.users)) continue;
    std::vector<std::string> words;
    for (const std::string_view word : SplitRules(rules)) words.push_back(QuoteIfNeeded(word));
    lines.push_back(Join(words, " "));
  }
  return lines;
}

void Acl::Welcome(Client& client) {
  if (client.role != Client::Role::kUser) return;
  client.account = default_user_;
  client.authenticated = !LoginRequired();
  if (settings_.protected_mode && default_user_->takes_any_password() && !client.closing() && !client.IsLocal()) {
    client.reply.Error(kProtectedModeError);
    client.CloseAfterReply();
  }
  if (settings_.tls_auth_clients_user != CertificateField::kNone && !client.closing()) LogInByCertificate(client);
}

// A client whose certificate names no user that is on stays the default user, and may still use AUTH.
void Acl::LogInByCertificate(Client& client) {
  const std::vector<std::string> names = client.transport->CertificateNames(settings_.tls_auth_clients_user);
  for (const std::string& name : names) {
    const User* const user = FindAccount(name);
    if (user == nullptr || !user->enabled()) continue;
    client.account = user;
    client.authenticated = true;
    return;
  }
  if (!names.empty()) Record(client, Origin::kClient, DenialReason::kCertificate, "", names.back());
}

void Acl::Forget(Client& client) {
  if (client.account == nullptr) return;
  client.account = default_user_;
  client.authenticated = !LoginRequired();
}

void Acl::LogIn(Call& call, std::string_view name, std::string_view password) {
  const std::string hash = Sha256Hex(password);  // Also for an unknown user, who must not be refused any sooner.
  const User* const user = FindAccount(name);
  if (user == nullptr || !(user->HasPassword(hash) || user->takes_any_password()) || !user->enabled()) {
    Record(call.client, call.origin, DenialReason::kAuth, call.args.words()[0], name);
    Fail("WRONGPASS invalid username-password pair or user is disabled.");
  }
  call.client.account = user;
  call.client.authenticated = true;
}

const User* Acl::FindAccount(std::string_view name) const {
  const auto found = users_.find(name);
  return found == users_.end() ? nullptr : &found->second;
}

// A script's commands come from a client of the server's own, and are judged as those of the script's caller.
const Client& Acl::ActorOf(const Client& client, Origin origin) const {
  return origin == Origin::kScript ? *clients_.running() : client;
}

bool Acl::Permits(const Client& client, const Request& request, size_t database) const {
  return UserOf(client) == nullptr || !UserOf(client)->Check(request, database);
}

bool Acl::MayReadAnyKey(const Call& call) const {
  const User* const user = UserOf(ActorOf(call.client, call.origin));
  const Request request = {.command = &call.command, .words = call.args.words()};
  return user == nullptr || std::any_of(user->selectors().begin(), user->selectors().end(), [&](const Selector& each) {
           return each.PermitsReadingAnyKey() && !each.Check(request, call.db.index());
         });
}

Gate::Verdict Acl::Check(Client& client, const Request& request, Origin origin) {
  const Client& actor = ActorOf(client, origin);
  if (!actor.authenticated && LoginRequired() && !request.command->Has(kNoAuth))
    return Refuse("NOAUTH Authentication required.");
  const User* const user = UserOf(actor);
  if (user == nullptr || user->selectors().front().PermitsEverything()) return Pass();
  // A command that is being queued will run in the database that the queue has selected by then.
  Transaction* const queue = request.command->Has(kNotQueued) ? nullptr : client.transaction.get();
  const std::optional<Denial> denial =
      user->Check(request, queue == nullptr ? client.database : queue->database.value_or(client.database));
  if (!denial && queue != nullptr && request.command->Has(kSelectsDatabase)) {
    const std::optional<uint64_t> index = ParseUnsigned(request.words[1]);
    if (index && *index < settings_.databases) queue->database = index;
  }
  if (!denial) return Pass();

  const std::string_view object = denial->word == 0 ? request.command->name : request.words[denial->word];
  Record(actor, origin, denial->reason, object, user->name);
  error_ = ErrorFor(*denial, *user, request, origin);
  return Refuse(error_);
}

void Acl::Record(const Client& client, Origin origin, DenialReason reason, std::string_view object,
                 std::string_view user) {
  constexpr size_t kLongestKept = 1024;  // A client that may do nothing must not be able to fill the memory.
  ++clients_.stats().access_denials[static_cast<size_t>(reason)];
  if (settings_.acllog_max_len == 0) return;
  const bool in_transaction = origin == Origin::kTransaction || client.transaction;
  const std::string_view context = origin == Origin::kScript ? "lua" : in_transaction ? "multi" : "toplevel";
  log_.Add({reason, context, std::string(object.substr(0, kLongestKept)), std::string(user.substr(0, kLongestKept))},
           std::string(Trim(describe_client_(client))), keyspace_.now());
  log_.Trim(settings_.acllog_max_len);
}

}  // namespace ketch
