#include "admin_commands.h"

#include <algorithm>
#include <map>
#include <vector>

#include "ketch/acl/acl.h"
#include "ketch/base/glob.h"
#include "ketch/base/log.h"
#include "ketch/config/config_rewriter.h"
#include "ketch/dispatch/redaction.h"
#include "ketch/server/engine.h"

namespace ketch {
namespace {

// Every word is tried as a name, so that a request which has lost a word gives nothing away either.
void RedactSecretSettings(Redaction& request) {
  for (size_t i = 2; i < request.words().size(); ++i) {
    const Setting* const setting = FindSetting(request.words()[i]);
    if (setting != nullptr && setting->secret) request.Hide(i + 1, 1);
  }
}

}  // namespace

AdminCommands::AdminCommands(Engine& engine) : engine_(engine) {
  constexpr CommandFlags kAdminAnyTime = kAdmin | kNoScript | kLoading | kStale;
  static constexpr Command kCommands[] = {
      {.name = "config", .summary = "Reads and changes settings.", .arity = -2},
      {.name = "config|get",
       .syntax = "pattern [pattern ...]",
       .summary = "Gives the settings whose names match.",
       .arity = -3,
       .flags = kAdminAnyTime | kNestsSafely,
       .run = Bind<&AdminCommands::ConfigGet>},
      {.name = "config|set",
       .syntax = "name value [name value ...]",
       .summary = "Changes all of these settings, or none.",
       .arity = -4,
       .flags = kAdminAnyTime,
       .redact = RedactSecretSettings,
       .tips = "request_policy:all_nodes response_policy:all_succeeded",
       .run = Bind<&AdminCommands::ConfigSet>},
      {.name = "config|resetstat",
       .summary = "Sets the counters of INFO back to zero.",
       .arity = 2,
       .flags = kAdminAnyTime,
       .tips = "request_policy:all_nodes response_policy:all_succeeded",
       .run = Bind<&AdminCommands::ConfigResetStatistics>},
      {.name = "config|rewrite",
       .summary = "Puts the present settings in the config file, and keeps its comments.",
       .arity = 2,
       .flags = kAdminAnyTime,
       .tips = "request_policy:all_nodes response_policy:all_succeeded",
       .run = Bind<&AdminCommands::ConfigRewrite>},
      {.name = "info",
       .syntax = "[section ...]",
       .summary = "Reports the server's state and statistics.",
       .arity = -1,
       .flags = kLoading | kStale,
       .categories = category::kDangerous,
       .tips = "nondeterministic_output request_policy:all_shards response_policy:special",
       .run = Bind<&AdminCommands::ShowInfo>},
  };
  engine.dispatcher().commands().Add(group::kServer, kCommands, this);
}

void AdminCommands::ConfigGet(Call& call) {
  std::map<std::string_view, const Setting*> found;
  for (const Bytes pattern : call.args.TakeRest()) {
    for (const Setting& setting : AllSettings()) {
      for (const std::string_view name : {setting.name, setting.alias}) {
        if (!name.empty() && GlobMatch(pattern, name, LetterCase::kIgnore)) found.emplace(name, &setting);
      }
    }
  }
  call.reply.Map(found.size());
  for (const auto& [name, setting] : found) {
    call.reply.Bulk(name);
    call.reply.Bulk(setting->type.format(call.settings()));
  }
}

void AdminCommands::ConfigSet(Call& call) {
  std::vector<Config::Assignment> assignments;
  while (!call.args.empty()) assignments.push_back({call.args.Take<Bytes>(), call.args.Take<Bytes>()});
  engine_.config().Set(assignments, call.client.Has(call.settings().enable_protected_configs));
  call.reply.Ok();
}

void AdminCommands::ConfigResetStatistics(Call& call) {
  engine_.info().ResetCounters();
  call.reply.Ok();
}

void AdminCommands::ConfigRewrite(Call& call) {
  const std::string& path = call.settings().config_file;
  if (path.empty()) Fail("ERR The server is running without a config file");
  FileSystem& files = engine_.environment().files;
  try {
    const std::string text = files.Exists(path) ? files.ReadFile(path) : "";
    files.ReplaceFile(path, RewriteConfig(text, call.settings(), engine_.acl().ConfigLines()));
  } catch (const OperatorError& error) {
    LogWarning("CONFIG REWRITE failed, and the file is unchanged. {}.", error.what());
    Fail(Concat({"ERR Rewriting config file: ", error.what()}));
  }
  call.reply.Ok();
}

void AdminCommands::ShowInfo(Call& call) { call.reply.Verbatim(engine_.info().Render(call.args.TakeRest())); }

}  // namespace ketch
