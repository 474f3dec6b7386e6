#pragma once

#include <map>
#include <string>

#include "ketch/base/log.h"
#include "support/fake_file_system.h"
#include "support/seeded_test.h"
#include "support/test_server.h"

namespace ketch {

using Contents = std::map<std::string, std::string>;

inline Settings WithAof(AppendFsync policy = AppendFsync::kEverySecond) {
  Settings settings;
  settings.appendonly = true;
  settings.appendfsync = policy;
  settings.save.clear();
  return settings;
}

// For tests that start hundreds of servers, whose logs would drown the results.
class RestartTest : public SeededTest {
 protected:
  RestartTest() { SetLogLevel(LogLevel::kNothing); }
  ~RestartTest() override { SetLogLevel(LogLevel::kNotice); }

  // What a server that starts from `disk` at `time` holds. Throws OperatorError if it refuses to start.
  static Contents Restart(FakeFileSystem& disk, const Settings& settings = {}, Time time = FakeClock::kStart) {
    FakeClock clock;
    clock.Advance(time - FakeClock::kStart);
    return TestServer(clock, disk, settings).Contents();
  }
  static Contents Restart(FakeFileSystem&& disk, const Settings& settings = {}, Time time = FakeClock::kStart) {
    return Restart(disk, settings, time);
  }

  FakeClock clock_;
  FakeFileSystem disk_;
};

}  // namespace ketch
