#include "ketch/server/trial_load.h"

#include <algorithm>

#include "ketch/commands/commands.h"
#include "ketch/config/settings.h"
#include "ketch/dispatch/access_control.h"
#include "ketch/dispatch/info.h"
#include "ketch/persistence/data_loader.h"
#include "ketch/persistence/dump_commands.h"
#include "ketch/scripting/scripting.h"

namespace ketch {
namespace {

class NoUsers final : public AccessControl {
  bool LoginRequired() const override { return false; }
  void LogIn(Call& /*call*/, std::string_view /*user*/, std::string_view /*password*/) override {}
  const Account* FindAccount(std::string_view /*name*/) const override { return nullptr; }
  bool Permits(const Client& /*client*/, const Request& /*request*/, size_t /*database*/) const override {
    return true;
  }
  bool MayReadAnyKey(const Call& /*call*/) const override { return true; }
};

class AtOnce final : public Executor {
  void Post(Task task) override { task(); }
};

// The server's own setting is not known, and too low a guess would call sound files damaged.
size_t DatabasesFor(uint64_t highest_database) {
  constexpr size_t kMostAllowed = size_t{1} << 20;
  return std::clamp<size_t>(highest_database, Settings().databases - 1, kMostAllowed - 1) + 1;
}

}  // namespace

TrialResult TryLoading(FileSystem& disk, const std::vector<DataFile>& files, uint64_t highest_database,
                       bool drop_unsupported, const OnProgress& on_progress) {
  Settings settings;
  settings.drop_unsupported_keys = drop_unsupported;
  settings.busy_reply_threshold = 0;
  const SystemClock clock;
  Random random(1);
  AtOnce disposer;
  NoUsers access;
  Info info;
  Keyspace keyspace(DatabasesFor(highest_database), settings, clock, random, disposer);
  Dispatcher dispatcher(keyspace, settings, clock);
  dispatcher.clients().set_access(access);
  AddDataCommands(dispatcher.commands());
  AddDumpCommands(dispatcher.commands());
  Scripting scripting(dispatcher, info, [] {});

  DataLoader loader(dispatcher, disk, files, {.libraries = &scripting.libraries()});
  const DataScanner& scanner = loader.scanner();
  TrialResult result;
  try {
    while (!scanner.done()) {
      loader.Step();
      if (on_progress) on_progress("Loading", scanner.bytes_read(), scanner.total_bytes());
    }
  } catch (const Damage& damage) {
    result.fault = FaultOf(damage, scanner);
    result.fault->failed_command = dynamic_cast<const FailedCommand*>(&damage) != nullptr;
  }
  result.commands_passed_over = loader.commands_passed_over();
  return result;
}

}  // namespace ketch
