#pragma once

#include <chrono>
#include <cstdint>

namespace ketch {

using Seconds = std::chrono::seconds;
using Milliseconds = std::chrono::milliseconds;
using Microseconds = std::chrono::microseconds;

// Calendar time. Deadlines of keys are of this kind, since they must keep their meaning across restarts and machines.
using Time = std::chrono::sys_time<Milliseconds>;
using PreciseTime = std::chrono::sys_time<Microseconds>;

// Time that never jumps, for timeouts and for measuring work.
using SteadyTime = std::chrono::steady_clock::time_point;

inline constexpr Time kNever = Time::max();

constexpr Time FromUnixMilliseconds(int64_t count) { return Time(Milliseconds(count)); }
constexpr int64_t UnixMilliseconds(Time time) { return time.time_since_epoch().count(); }
constexpr int64_t UnixSeconds(Time time) { return UnixMilliseconds(time) / 1000; }

// Safe to call from any thread.
class Clock {
 public:
  virtual ~Clock() = default;
  virtual PreciseTime PreciseNow() const = 0;
  virtual SteadyTime SteadyNow() const = 0;
  Time Now() const { return std::chrono::floor<Milliseconds>(PreciseNow()); }
};

class SystemClock final : public Clock {
 public:
  PreciseTime PreciseNow() const override { return std::chrono::floor<Microseconds>(std::chrono::system_clock::now()); }
  SteadyTime SteadyNow() const override { return std::chrono::steady_clock::now(); }
};

// How long background work may hold the loop, unless it has fallen behind.
inline constexpr Microseconds kSliceLength(500);

// The time that one slice of background work may take before the loop serves clients again.
class TimeSlice {
 public:
  TimeSlice(const Clock& clock, Microseconds length) : clock_(clock), end_(clock.SteadyNow() + length) {}
  bool Over() const { return clock_.SteadyNow() >= end_; }

 private:
  const Clock& clock_;
  SteadyTime end_;
};

}  // namespace ketch
