#include "lolwut_command.h"

#include <fmt/core.h>

#include "ketch/base/redis_version.h"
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

constexpr Command kLolwutCommand[] = {
    {.name = "lolwut",
     .syntax = "[VERSION version]",
     .summary = "Draws a ketch, and gives the version.",
     .arity = -1,
     .flags = kReadOnly | kFast,
     .run = DrawBoat},
};

}  // namespace

void AddLolwutCommand(CommandTable& table) { table.Add(group::kServer, kLolwutCommand); }

}  // namespace ketch
