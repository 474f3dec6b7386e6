#include "courtesy_commands.h"

#include <fmt/core.h>

#include "ketch/commands/commands.h"
#include "ketch/dispatch/call.h"
#include "ketch/server/version.h"

namespace ketch {
namespace {

constexpr std::string_view kBoat = R"(
      |\
     /| \    |\
    / |  \   | \
   /__|___\  |__\
  ____|______|_____
  \_______________/
~~~~~~~~~~~~~~~~~~~~~
)";

void DrawBoat(Call& call) {
  if (call.args.TakeOption("VERSION", 1)) call.args.Take<int64_t>();
  call.reply.Verbatim(
      fmt::format("{}Ketch {}, compatible with Redis ver. {}\n", kBoat.substr(1), KetchVersion(), kRedisVersion));
}

void ListModules(Call& call) { call.reply.Array(0); }

void RefuseModules(Call& /*call*/) { Fail("ERR MODULE command not allowed. Ketch has no modules."); }

constexpr CommandFlags kChangesModules = kAdmin | kNoScript | kNoAsyncLoading;
constexpr std::string_view kRefused = "Is refused: Ketch has no modules.";

constexpr Command kCourtesyCommands[] = {
    {.name = "lolwut",
     .syntax = "[VERSION version]",
     .summary = "Draws a ketch, and gives the version.",
     .arity = -1,
     .flags = kReadOnly | kFast,
     .run = DrawBoat},
    {.name = "module", .summary = "Shows that there are no modules.", .arity = -2},
    {.name = "module|list",
     .summary = "Gives an empty list.",
     .arity = 2,
     .flags = kAdmin | kNoScript,
     .tips = "nondeterministic_output_order",
     .run = ListModules},
    {.name = "module|load",
     .syntax = "path [argument ...]",
     .summary = kRefused,
     .arity = -3,
     .flags = kChangesModules,
     .run = RefuseModules},
    {.name = "module|loadex",
     .syntax = "path [argument ...]",
     .summary = kRefused,
     .arity = -3,
     .flags = kChangesModules,
     .run = RefuseModules},
    {.name = "module|unload",
     .syntax = "name",
     .summary = kRefused,
     .arity = 3,
     .flags = kChangesModules,
     .run = RefuseModules},
};

}  // namespace

void AddCourtesyCommands(CommandTable& table) { table.Add(group::kServer, kCourtesyCommands); }

}  // namespace ketch
