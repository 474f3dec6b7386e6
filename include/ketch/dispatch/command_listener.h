#pragma once

#include <chrono>
#include <cstddef>

namespace ketch {

class Call;

// Hears of each command that runs, the ones inside transactions and scripts included.
class CommandListener {
 public:
  virtual void BeforeCommand(const Call& /*call*/) {}
  virtual void AfterCommand(const Call& /*call*/, bool /*failed*/) {}

 protected:
  ~CommandListener() = default;
};

// Beyond these, even the simplest command may be slow.
inline constexpr size_t kBulkyWords = 256;
inline constexpr size_t kBulkyBytes = size_t{256} << 10;

// Hears how long commands take. Reading the clock twice costs as much as a fifth of a GET, so the listener says in
// CommandStats::next_timed_call which run it wants timed next. A bulky request or reply is timed in any case.
class TimingListener {
 public:
  virtual void OnTimed(const Call& call, std::chrono::nanoseconds duration) = 0;

 protected:
  ~TimingListener() = default;
};

}  // namespace ketch
