#pragma once

#include <memory>
#include <string>
#include <vector>

#include "support/fake_file_system.h"
#include "support/reply.h"
#include "support/seeded_test.h"
#include "support/test_server.h"

namespace ketch {

// The fixture of command tests. When a test ends, it replays the change feed into a fresh server at a later time and
// compares the two, so every test also checks persistence and replication.
class CommandTest : public SeededTest {
 protected:
  explicit CommandTest(const Settings& settings = {});
  ~CommandTest() override;
  void TearDown() override;

  template <typename... Word>
  Reply Run(const Word&... words) {
    return client_.Run(words...);
  }

  // Lets time pass, and the server do what falls due.
  void Advance(Microseconds duration);

  int64_t NowInMilliseconds() const { return UnixMilliseconds(clock_.Now()); }

  // The commands that reached the change feed since the last call, with their words joined by spaces. SELECT 0 is left
  // out where it begins the feed.
  std::vector<std::string> TakeFeed();

  // The keyspace events since the last call, as "event key".
  std::vector<std::string> TakeEvents();

  // One field of INFO.
  std::string InfoField(const std::string& name);

  FakeClock clock_;
  FakeFileSystem files_;
  TestServer server_;
  TestClient client_{server_};

 private:
  class Recorder;
  std::unique_ptr<Recorder> recorder_;
};

}  // namespace ketch
