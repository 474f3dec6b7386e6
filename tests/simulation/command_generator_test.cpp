#include "support/command_generator.h"

#include "ketch/server/engine.h"
#include "support/command_test.h"

namespace ketch {
namespace {

class GeneratedCommands : public CommandTest {
 protected:
  static Settings WithShortStrings() {
    Settings settings;
    settings.proto_max_bulk_len = size_t{1} << 20;
    return settings;
  }
  GeneratedCommands() : CommandTest(WithShortStrings()) {}
};

// A command that always failed would be in the simulation in name only.
TEST_F(GeneratedCommands, EachDataCommandSucceedsNowAndThen) {
  const auto is_for_data = [](const RegisteredCommand& command) {
    return command.Has(kWrite | kReadOnly) && command.group != "scripting" && command.group != "cluster" &&
           command.name != "migrate" && command.name != "trimslots" && command.name != "object|freq";
  };
  const CommandTable& table = server_.engine().dispatcher().commands();
  CommandGenerator generator(table, is_for_data, clock_, [this](uint64_t bound) { return random_.Below(bound); });
  for (int round = 0; round < 12'000; ++round) {
    TestClient client(server_);
    for (const Line& line : generator.NextUnit("{a}")) client.Send(TestClient::Encode(line));
  }
  server_.Settle();
  for (const RegisteredCommand& command : table.all()) {
    if (is_for_data(command)) EXPECT_GT(command.stats.calls, command.stats.failed_calls) << command.name;
  }
}

}  // namespace
}  // namespace ketch
