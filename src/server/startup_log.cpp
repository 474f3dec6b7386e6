#include "ketch/server/startup_log.h"

#include <algorithm>
#include <filesystem>
#include <vector>

#include "ketch/base/log.h"
#include "ketch/base/network.h"
#include "ketch/base/text.h"
#include "ketch/cluster/context.h"
#include "ketch/server/version.h"

namespace ketch {
namespace {

void LogConfigSources(const Settings& settings) {
  std::vector<std::string> sources;
  if (!settings.config_file.empty()) sources.push_back("the config file " + settings.config_file);
  for (const std::string& pipe : settings.config_pipes) sources.push_back("settings from " + pipe);
  LogNotice("Ketch {} is starting with {}.", KetchVersion(),
            sources.empty() ? "no config file" : Join(sources, " and "));
}

void LogDataFiles(const Settings& settings) {
  const auto path_of = [&](const std::string& name) { return (std::filesystem::path(settings.dir) / name).string(); };
  LogNotice("The data folder is {}.", settings.dir);
  if (settings.appendonly) LogNotice("Every write goes to the AOF in {}.", path_of(settings.appenddirname));
  std::vector<std::string> points;
  for (const SavePoint& point : settings.save) {
    points.push_back(fmt::format("{} s and {}", point.seconds, Counted(point.changes, "change")));
  }
  LogNotice("A snapshot goes to {} {}.", path_of(settings.dbfilename),
            points.empty() ? "only on request" : "after " + Join(points, ", or "));
  if (settings.cluster_enabled) LogNotice("The cluster's state is kept in {}.", path_of(settings.cluster_config_file));
}

void LogLossWithAof(const Settings& settings) {
  constexpr std::string_view kUnsynced = "the writes that the kernel still holds, usually up to 30 seconds of them";
  LogNotice("A crash of Ketch loses no acknowledged write.");
  const std::string_view loss = settings.appendfsync == AppendFsync::kAlways        ? "no acknowledged write"
                                : settings.appendfsync == AppendFsync::kEverySecond ? "about a second of writes"
                                                                                    : kUnsynced;
  if (settings.no_appendfsync_on_rewrite && settings.appendfsync != AppendFsync::kNo) {
    LogNotice("A crash of the machine loses {}, except during a snapshot or a rewrite. Then it loses {}.", loss,
              kUnsynced);
  } else {
    LogNotice("A crash of the machine loses {}.", loss);
  }
}

void LogLossWithoutAof(const Settings& settings) {
  const bool has_points = !settings.save.empty();
  std::vector<std::string_view> signals;
  if (!settings.shutdown_on_sigterm.save.value_or(has_points)) signals.emplace_back("SIGTERM");
  if (!settings.shutdown_on_sigint.save.value_or(has_points)) signals.emplace_back("SIGINT");
  LogNotice("The AOF is off. A crash of Ketch or of the machine loses all writes since {}.{}",
            has_points ? "the last snapshot" : "a snapshot was last requested",
            signals.empty() ? "" : Concat({" So does a stop by ", Join(signals, " or "), "."}));
}

bool CanLogIn(const User& user) {
  return user.enabled() && (user.takes_any_password() || !user.password_hashes().empty());
}

void LogReach(const Settings& settings, const User& default_user, std::span<const std::string> ips) {
  const bool needs_certificate = settings.tls_auth_clients == ClientCertificates::kYes;
  if (std::all_of(ips.begin(), ips.end(), IsLoopback)) {
    LogNotice("Only clients on this machine can connect.");
  } else if (settings.protected_mode && default_user.takes_any_password()) {
    LogNotice("Only clients on this machine can connect: protected mode turns others away until a password is set.");
  } else if (default_user.enabled() && default_user.takes_any_password() &&
             (settings.port != 0 || !needs_certificate)) {
    LogWarning("Clients on other machines can connect, without a password. Set requirepass, or narrow bind.");
  } else {
    LogNotice("Clients on other machines can connect.");
  }
  if (settings.tls_port == 0 || ips.empty()) return;
  LogNotice(
      "On the TLS port a client needs {}.{}", needs_certificate ? "a trusted certificate" : "no certificate",
      settings.tls_auth_clients != ClientCertificates::kNo && settings.tls_auth_clients_user != CertificateField::kNone
          ? " A certificate logs in the user that it names."
          : "");
}

void LogUsers(const Users& users, const User& default_user) {
  if (!CanLogIn(default_user)) {
    LogNotice("No password opens the default user.");
  } else {
    LogNotice("The default user needs {} password.", default_user.takes_any_password() ? "no" : "a");
  }
  uint64_t others = 0;
  uint64_t open = 0;
  for (const auto& [name, user] : users) {
    if (&user == &default_user || !CanLogIn(user)) continue;
    ++others;
    if (user.takes_any_password()) ++open;
  }
  if (others == 0) return;
  LogNotice("{} can log in, {}.", Counted(others, "other ACL user"),
            open == 0 ? "with a password" : fmt::format("{} of them with any password", open));
}

std::string HostInUrl(std::string_view address) {
  if (address == "0.0.0.0" || address == "*") return "127.0.0.1";
  if (address == "::" || address == "::*") return "[::1]";
  return address.find(':') == std::string_view::npos ? std::string(address) : Concat({"[", address, "]"});
}

// The port is open on the same addresses as those for clients, and so on those of `bind` if there are none.
void LogStatusPage(const Settings& settings, std::span<const std::string> ips) {
  std::vector<std::string_view> addresses(ips.begin(), ips.end());
  if (ips.empty()) {
    addresses.assign(settings.bind.begin(), settings.bind.end());
    std::stable_partition(addresses.begin(), addresses.end(), [](auto address) { return !address.starts_with('-'); });
    for (std::string_view& address : addresses) address.remove_prefix(address.starts_with('-') ? 1 : 0);
  }
  if (addresses.empty()) return;
  LogNotice("The status page is at http://{}:{}/ and needs no password.{}", HostInUrl(addresses.front()),
            settings.metrics_port,
            std::all_of(addresses.begin(), addresses.end(), IsLoopback) ? "" : " Other machines can read it too.");
}

}  // namespace

void LogConfigAndStorage(const Settings& settings) {
  LogConfigSources(settings);
  LogDataFiles(settings);
  settings.appendonly ? LogLossWithAof(settings) : LogLossWithoutAof(settings);
  if (settings.replicaof) {
    LogNotice("As a replica, Ketch gets what it lacks from {} port {}.", settings.replicaof->host,
              settings.replicaof->port);
  }
}

void LogAccess(const Settings& settings, const Users& users, std::span<const std::string> ips) {
  const User& default_user = users.find(kDefaultUser)->second;
  LogReach(settings, default_user, ips);
  LogUsers(users, default_user);
  if (settings.cluster_enabled) {
    LogNotice("The cluster bus is on port {} of the same addresses, and needs {}.", cluster::BusPortOf(settings),
              settings.tls_cluster ? "a trusted certificate" : "no password");
  }
  if (settings.metrics_port != 0) LogStatusPage(settings, ips);
}

}  // namespace ketch
