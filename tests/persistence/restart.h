#pragma once

#include <map>
#include <string>

#include "ketch/base/log.h"
#include "ketch/base/operator_error.h"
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

  // The line with which a server refuses the files, which it must leave as they are.
  std::string Refusal(const Settings& settings = {}) {
    const auto before = disk_.Files();
    try {
      Restart(disk_, settings);
    } catch (const OperatorError& error) {
      EXPECT_EQ(disk_.Files(), before);
      return error.what();
    }
    return "it started";
  }

  FakeClock clock_;
  FakeFileSystem disk_;
};

}  // namespace ketch
