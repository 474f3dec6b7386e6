#include "support/command_test.h"

#include <utility>

#include "ketch/server/engine.h"

namespace ketch {

class CommandTest::Recorder final : public FeedConsumer, public KeyspaceListener {
 public:
  void Consume(std::string_view commands, uint64_t /*end_offset*/) override { feed += commands; }
  void OnEvent(size_t /*database*/, std::string_view key, Event event) override {
    if (event.event_class < EventClass::kKeyMiss) events.push_back(Concat({event.name, " ", key}));
  }

  std::string feed;
  size_t taken = 0;
  std::vector<std::string> events;
};

CommandTest::CommandTest(const Settings& settings)
    : server_(clock_, files_, settings), recorder_(std::make_unique<Recorder>()) {
  server_.engine().dispatcher().feed().Attach(*recorder_);
  server_.engine().keyspace().listeners().Attach(*recorder_);
}

CommandTest::~CommandTest() {
  server_.engine().keyspace().listeners().Detach(*recorder_);
  server_.engine().dispatcher().feed().Detach(*recorder_);
}

void CommandTest::TearDown() {
  server_.Settle();
  const auto expected = server_.Contents();

  FakeClock later;
  later.Advance(clock_.Now() - FakeClock::kStart + std::chrono::hours(1));
  FakeFileSystem files;
  TestServer copy(later, files);
  Engine& engine = copy.engine();
  engine.keyspace().set_expiry_mode(ExpiryMode::kIgnore);
  Client replay(engine.dispatcher().clients(), nullptr, Client::Role::kReplay);
  engine.dispatcher().Receive(replay, recorder_->feed);

  EXPECT_TRUE(replay.input.empty() && !replay.transaction) << "The change feed ends in the middle of a unit.";
  EXPECT_EQ(engine.dispatcher().stats().error_replies, 0) << Quote(replay.output.view().substr(0, 1000));
  EXPECT_EQ(copy.Contents(), expected) << "Replaying the change feed gives other data.";
}

void CommandTest::Advance(Microseconds duration) {
  clock_.Advance(duration);
  server_.Settle();
}

std::vector<std::string> CommandTest::TakeFeed() {
  const bool from_start = recorder_->taken == 0;
  std::string_view bytes =
      std::string_view(recorder_->feed).substr(std::exchange(recorder_->taken, recorder_->feed.size()));
  std::vector<std::string> commands;
  while (!bytes.empty()) commands.push_back(Join(Reply::Take(bytes).texts(), " "));
  const auto first =
      std::find_if(commands.begin(), commands.end(), [](const std::string& each) { return each != "MULTI"; });
  if (from_start && first != commands.end() && *first == "SELECT 0") commands.erase(first);
  return commands;
}

std::vector<std::string> CommandTest::TakeEvents() { return std::exchange(recorder_->events, {}); }

std::string CommandTest::InfoField(const std::string& name) {
  const std::string info = server_.engine().info().Render(std::array<std::string_view, 1>{"everything"});
  const size_t line = info.find("\n" + name + ":");
  if (line == std::string::npos) return "(missing)";
  const size_t value = line + name.size() + 2;
  return info.substr(value, info.find('\r', value) - value);
}

}  // namespace ketch
