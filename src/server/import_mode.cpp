#include "import_mode.h"

#include "ketch/dispatch/call.h"
#include "ketch/dispatch/client.h"

namespace ketch {
namespace {

void SetImportSource(Call& call) {
  if (!call.settings().import_mode && !EqualsIgnoreCase(call.args.Peek(), "OFF"))
    Fail("ERR Server is not in import mode");
  call.client.import_source = call.args.TakeEither("ON", "OFF");
  call.reply.Ok();
}

constexpr Command kImportCommands[] = {
    {.name = "client|import-source",
     .syntax = "<ON|OFF>",
     .summary = "Lets this connection see expired keys while the server is in import-mode.",
     .arity = 3,
     .flags = kNoScript | kLoading | kStale,
     .run = SetImportSource},
};

}  // namespace

ImportMode::ImportMode(Config& config, CommandTable& commands, Hooks<CommandListener>& listeners, Keyspace& keyspace)
    : settings_(config.settings()), listeners_(listeners), keyspace_(keyspace) {
  commands.Add(group::kConnection, kImportCommands);
  config.OnChange({"import-mode"}, [this] { ApplySettings(); });
  ApplySettings();
}

void ImportMode::ApplySettings() {
  listeners_.SetAttached(*this, settings_.import_mode);
  keyspace_.set_import(settings_.import_mode ? Import::kOn : Import::kOff);
}

void ImportMode::BeforeCommand(const Call& call) {
  if (call.caller().import_source) keyspace_.set_import(Import::kSourceRuns);
}

void ImportMode::AfterCommand(const Call& /*call*/, bool /*failed*/) { keyspace_.set_import(Import::kOn); }

}  // namespace ketch
