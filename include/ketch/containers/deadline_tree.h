#pragma once

#include <cstddef>
#include <cstdint>

#include "ketch/base/clock.h"
#include "ketch/base/function_ref.h"
#include "ketch/base/random.h"
#include "ketch/base/zeroed_block.h"

namespace ketch {

// A tournament over a fixed number of groups, each with one time. It finds the group with the earliest time in a few
// cache lines. All groups start at kNever, and the tree takes no memory until one leaves it.
class DeadlineTree {
 public:
  DeadlineTree() = default;
  explicit DeadlineTree(size_t groups) : groups_(groups) {}

  Time earliest() const { return nodes_.size() == 0 ? kNever : TimeOf(node(0)); }

  // Both require earliest() != kNever.
  size_t EarliestGroup() const;
  size_t DrawTimedGroup(Random& random) const;

  // Brings the group's time forward to `time`, unless it is earlier already.
  void Lower(size_t group, Time time);

  // Gives the group a time that is no earlier than its present one.
  void Raise(size_t group, Time time);

  // Gives each group whose time is up to `now` the time that `revised` returns for it, which must be no earlier.
  // Returns the earliest time of all the other groups.
  Time Revise(Time now, FunctionRef<Time(size_t group)> revised) {
    return earliest() > now ? earliest() : Revise(0, now, revised);
  }

  // Takes the memory ahead of the first Lower, so that the owner can warm it.
  void Allocate();
  const ZeroedBlock& block() const { return nodes_; }

  size_t MemoryUsage() const { return nodes_.size(); }

 private:
  static constexpr size_t kFanOut = 8;

  // Nodes hold the distance from kNever, so that untouched zero pages are a valid, empty tree.
  static uint64_t UrgencyOf(Time time) {
    return static_cast<uint64_t>(UnixMilliseconds(kNever)) - static_cast<uint64_t>(UnixMilliseconds(time));
  }
  static Time TimeOf(uint64_t urgency) {
    return FromUnixMilliseconds(static_cast<int64_t>(static_cast<uint64_t>(UnixMilliseconds(kNever)) - urgency));
  }

  uint64_t& node(size_t index) const { return nodes_.as<uint64_t>()[index]; }
  size_t MostUrgentChild(size_t parent) const;
  Time Revise(size_t index, Time now, FunctionRef<Time(size_t)> revised);

  ZeroedBlock nodes_;  // In heap order.
  size_t groups_ = 0;
  size_t first_leaf_ = 0;
};

}  // namespace ketch
