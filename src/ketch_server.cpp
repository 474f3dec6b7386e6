#include <cstdio>
#include <cstdlib>
#include <span>
#include <string_view>
#include <vector>

#include <fmt/core.h>

#include "ketch/base/log.h"
#include "ketch/base/operator_error.h"
#include "ketch/base/redis_version.h"
#include "ketch/base/text.h"
#include "ketch/config/config_loader.h"
#include "ketch/config/setting.h"
#include "ketch/server/server.h"
#include "ketch/server/version.h"

namespace ketch {
namespace {

constexpr std::string_view kUsage = R"(Usage: ketch-server [CONFIG_FILE] [--NAME VALUE ...] [-]
       ketch-server --help | --version

A Redis-compatible in-memory server. The file has one "NAME VALUE" on each line, as redis.conf does,
and "-" reads it from standard input. Flags override the file.

Example: ketch-server conf/ketch.conf --port 6380 --appendfsync always

Settings, with their defaults:
)";

void PrintHelp() {
  fmt::print("{}", kUsage);
  for (const Setting& setting : AllSettings()) {
    fmt::print("  --{} {}\n      {}{}{}\n", setting.name, setting.initial.empty() ? "\"\"" : setting.initial,
               setting.effective ? "" : "No effect. ", setting.help,
               setting.alias.empty() ? "" : Concat({" Also called ", setting.alias, "."}));
  }
}

void Run(std::span<const std::string_view> arguments) {
  const std::string_view first = arguments.empty() ? "--" : arguments.front();
  if (first == "--help" || first == "-h") return PrintHelp();
  if (first == "--version" || first == "-v") {
    return fmt::print("Ketch server v={} (compatible with Redis {})\n", KetchVersion(), kRedisVersion);
  }
  ConfigLoader loader;
  loader.ReadArguments(arguments);
  Server server(loader.settings());
  if (!loader.ineffective().empty()) {
    LogWarning("These settings have no effect in Ketch, as --help explains: {}.", Join(loader.ineffective(), ", "));
  }
  server.Run();
}

}  // namespace
}  // namespace ketch

int main(int argc, char** argv) {
  try {
    ketch::Run(std::vector<std::string_view>(argv + 1, argv + argc));
    return EXIT_SUCCESS;
  } catch (const ketch::OperatorError& error) {
    fmt::print(stderr, "ketch-server: {}\n", error.what());
    if (ketch::LogsToFile()) ketch::LogWarning("Ketch stops. {}", error.what());  // A daemon has no standard error.
    return EXIT_FAILURE;
  }
}
