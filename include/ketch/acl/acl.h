#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/acl/denial_log.h"
#include "ketch/acl/user_lines.h"
#include "ketch/base/file_system.h"
#include "ketch/config/config.h"
#include "ketch/dispatch/client_list.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/gates.h"
#include "ketch/dispatch/info.h"
#include "ketch/keyspace/keyspace.h"

namespace ketch {

class Channels;

// The users, who each client is, and what it may do: AUTH, ACL, requirepass and protected-mode.
class Acl final : private AccessControl, private Gate, private ClientListener {
 public:
  using DescribeClient = std::function<std::string(const Client&)>;

  Acl(Config& config, CommandTable& commands, ClientList& clients, Gates& gates, Keyspace& keyspace, Info& info,
      FileSystem& files, const Channels& channels, DescribeClient describe_client);

  // Reads the users that the settings give. Their rules name commands, so it is called once the table has them all.
  // Throws OperatorError.
  void Start();

  // The `user` lines for a config file that is to give today's users. There are none if they belong in an ACL file.
  std::vector<std::string> ConfigLines() const;

  const Users& users() const { return users_; }

 private:
  bool LoginRequired() const override { return !default_user_->takes_any_password() || !default_user_->enabled(); }
  void LogIn(Call& call, std::string_view name, std::string_view password) override;
  const User* FindAccount(std::string_view name) const override;
  bool Permits(const Client& client, const Request& request, size_t database) const override;
  bool MayReadAnyKey(const Call& call) const override;

  Verdict Check(Client& client, const Request& request, Origin origin) override;
  void Welcome(Client& client) override;
  void Forget(Client& client) override;

  void LogInByCertificate(Client& client);
  const Client& ActorOf(const Client& client, Origin origin) const;
  void Record(const Client& client, Origin origin, DenialReason reason, std::string_view object, std::string_view user);

  Users ReadUsers() const;
  void Adopt(Users users);
  void ApplyRequirepass();
  void Remove(Users::iterator user);
  void CloseForbiddenSubscribers(const User& user);
  void Disconnect(Client& client);
  void UpdateGate();

  void AddCommands();
  void Authenticate(Call& call);
  void SetUser(Call& call);
  void GetUser(Call& call);
  void DeleteUsers(Call& call);
  void ListRules(Call& call);
  void ListNames(Call& call);
  void DryRun(Call& call);
  void ShowLog(Call& call);
  void Load(Call& call);
  void Save(Call& call);

  CommandTable& commands_;
  ClientList& clients_;
  Gates& gates_;
  Keyspace& keyspace_;
  const Settings& settings_;
  FileSystem& files_;
  const Channels& channels_;
  DescribeClient describe_client_;

  Users users_;  // Clients point to them, so a user is changed in place.
  User* default_user_ = nullptr;
  const User removed_user_;  // Stands in for a deleted one until its clients have gone, and may do nothing.
  DenialLog log_;
  std::string error_;
};

// "User u has no permissions to run the 'get' command". Only `in_full` names the key, channel or database.
std::string Explain(const Denial& denial, const User& user, const Request& request, bool in_full);

}  // namespace ketch
