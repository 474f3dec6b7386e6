#include "ketch/server/command_line.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include <fmt/core.h>

#include "ketch/base/log.h"
#include "ketch/base/spelling.h"
#include "ketch/base/text.h"
#include "ketch/config/config_loader.h"
#include "ketch/config/setting.h"
#include "ketch/server/server.h"
#include "ketch/server/version.h"

namespace ketch {
namespace {

constexpr std::string_view kKetchUsage = R"(Usage: ketch-server [CONFIG_FILE] [--NAME VALUE ...] [-]
       ketch-server --list-settings [WORD]
       ketch-server --help | --version

A Redis-compatible in-memory server.
)";

constexpr std::string_view kRedisUsage = R"(Usage: ./redis-server [/path/to/redis.conf] [options] [-]
       ./redis-server - (read config from stdin)
       ./redis-server -v or --version
       ./redis-server -h or --help
       ./redis-server --list-settings [WORD]

This is Ketch, standing in for redis-server. It has no --sentinel, --test-memory or --check-system.
)";

constexpr std::string_view kCommonSettings = R"(
The config file has one "NAME VALUE" on each line, as redis.conf does, and "-" reads such lines
from standard input. Every setting is also a flag, which overrides the file. The most used are:

  --port PORT            the TCP port for clients (6379)
  --bind ADDRESS ...     the addresses to listen on (all)
  --requirepass SECRET   the password that clients need (none)
  --dir FOLDER           where the data goes (the working folder)
  --appendonly yes       log every write, so that a crash loses little or nothing (no)
  --maxmemory SIZE       the most memory for data, such as 2gb (no limit)
  --replicaof HOST PORT  follow a primary
  --metrics-port PORT    serve a status page and Prometheus metrics (off)
  --logfile FILE         where the log goes (standard output)

--list-settings explains every setting, or those with WORD in their names.
See also: man ketch-server, man ketch.conf, ketch-check --help
)";

void ListSettings(std::string_view word) {
  const std::string wanted = ToLower(word.substr(word.starts_with("--") ? 2 : 0));
  bool found = false;
  for (const Setting& setting : AllSettings()) {
    if (setting.name.find(wanted) == std::string::npos && setting.alias.find(wanted) == std::string::npos) continue;
    found = true;
    fmt::print("  --{} {}\n      {}{}{}\n", setting.name, setting.initial.empty() ? "\"\"" : setting.initial,
               setting.effective ? "" : "No effect. ", setting.help,
               setting.alias.empty() ? "" : Concat({" Also called ", setting.alias, "."}));
  }
  if (found) return;
  throw OperatorError(
      fmt::format("No setting has {} in its name. The nearest is {}.", Quote(word), NearestSettingName(wanted)));
}

// Returns the exit status, if `flag` asks for something other than a server.
std::optional<int> Answer(std::string_view flag, std::string_view operand, bool as_redis) {
  if (flag == "--help" || flag == "-h") {
    fmt::print(as_redis ? stderr : stdout, "{}{}", as_redis ? kRedisUsage : kKetchUsage, kCommonSettings);
    return as_redis ? EXIT_FAILURE : EXIT_SUCCESS;
  }
  if (flag == "--version" || flag == "-v") {
    fmt::print("{} server {}\n", as_redis ? "Redis" : "Ketch", as_redis ? DescribeVersionAsRedis() : DescribeVersion());
    return EXIT_SUCCESS;
  }
  if (flag == "--list-settings") {
    ListSettings(operand);
    return EXIT_SUCCESS;
  }
  if (flag == "--test-memory") throw OperatorError("Ketch has no --test-memory. Use memtester or memtest86+.");
  if (flag == "--check-system") {
    throw OperatorError(
        "Ketch has no --check-system. It never forks to save, so overcommit and huge pages need no tuning for it.");
  }
  return std::nullopt;
}

// The loader knows only settings, so it may have met a flag of the program's own, or a slip for one.
int AnswerLate(const UnknownFlag& unknown, std::span<const std::string_view> arguments, bool as_redis) {
  const std::string flag = "--" + unknown.name();
  const auto place = std::find(arguments.begin(), arguments.end(), flag);
  if (const auto status = Answer(flag, arguments.end() - place > 1 ? place[1] : "", as_redis)) return *status;
  const std::string_view names[] = {"help", "version", "list-settings", NearestSettingName(unknown.name())};
  const std::string_view nearest = NearestName(unknown.name(), names);
  if (FindSetting(nearest) != nullptr) throw unknown;
  throw OperatorError(fmt::format("There is no flag {}. The nearest is --{}.", flag, nearest));
}

}  // namespace

int RunServerProgram(std::string_view program, std::span<const std::string_view> arguments) {
  const bool as_redis = NameOf(program).find("redis-server") != std::string::npos;
  if (!arguments.empty()) {
    if (const auto status = Answer(arguments[0], arguments.size() > 1 ? arguments[1] : "", as_redis)) return *status;
  }
  ConfigLoader loader;
  try {
    loader.ReadArguments(arguments);
  } catch (const UnknownFlag& unknown) {
    return AnswerLate(unknown, arguments, as_redis);
  }
  Server server(loader.settings());
  if (!loader.ineffective().empty()) {
    LogWarning("These settings have no effect in Ketch, as --list-settings explains: {}.",
               Join(loader.ineffective(), ", "));
  }
  server.Run();
  return EXIT_SUCCESS;
}

}  // namespace ketch
