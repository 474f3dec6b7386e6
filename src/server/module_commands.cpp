#include "module_commands.h"

#include "ketch/dispatch/call.h"

namespace ketch {
namespace {

void ListModules(Call& call) { call.reply.Array(0); }

void RefuseModules(Call& /*call*/) { Fail("ERR MODULE command not allowed. Ketch has no modules."); }

constexpr CommandFlags kChangesModules = kAdmin | kNoScript | kNoAsyncLoading;
constexpr std::string_view kRefused = "Is refused: Ketch has no modules.";

constexpr Command kModuleCommands[] = {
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

void AddModuleCommands(CommandTable& table) { table.Add(group::kServer, kModuleCommands); }

}  // namespace ketch
