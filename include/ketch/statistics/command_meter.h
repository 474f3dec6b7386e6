#pragma once

#include <chrono>
#include <cstdint>
#include <functional>

#include "ketch/base/clock.h"
#include "ketch/base/hooks.h"
#include "ketch/dispatch/command_listener.h"
#include "ketch/dispatch/key_spec.h"

namespace ketch {

// What commands have taken: time on the loop, and the bytes of their requests and replies.
struct CommandCost {
  CommandCost& operator+=(const CommandCost& other) {
    time += other.time;
    bytes_in += other.bytes_in;
    bytes_out += other.bytes_out;
    return *this;
  }
  uint64_t microseconds() const { return static_cast<uint64_t>(std::chrono::floor<Microseconds>(time).count()); }
  uint64_t bytes() const { return bytes_in + bytes_out; }

  std::chrono::nanoseconds time{};
  uint64_t bytes_in = 0;
  uint64_t bytes_out = 0;
};

// While it is on, it measures each command that names a key. A script counts as one command, and a transaction as
// those in it.
class CommandMeter final : private CommandListener {
 public:
  // `keys` is never empty. It must not switch the meter.
  using Report = std::function<void(Words words, const KeyPositions& keys, const CommandCost& cost)>;

  CommandMeter(Hooks<CommandListener>& listeners, const Clock& clock, Report report)
      : listeners_(listeners), clock_(clock), report_(std::move(report)) {}
  ~CommandMeter() { listeners_.Detach(*this); }
  CommandMeter(const CommandMeter&) = delete;
  CommandMeter& operator=(const CommandMeter&) = delete;

  void Switch(bool on);

 private:
  void BeforeCommand(const Call& call) override;
  void AfterCommand(const Call& call, bool failed) override;

  Hooks<CommandListener>& listeners_;
  const Clock& clock_;
  Report report_;
  const Call* measured_ = nullptr;
  KeyPositions keys_;
  SteadyTime began_;
};

}  // namespace ketch
