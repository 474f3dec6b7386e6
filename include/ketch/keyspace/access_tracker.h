#pragma once

#include <cstdint>
#include <optional>

#include "ketch/base/clock.h"
#include "ketch/base/random.h"
#include "ketch/keyspace/entry.h"

namespace ketch {

// What a snapshot or RESTORE says of how a key has been used.
struct KeyUsage {
  std::optional<uint64_t> idle_seconds;
  std::optional<uint8_t> frequency;
};

// Gives meaning to the 24 access bits of each entry. They hold the second of its last use, under an LRM policy that of
// its last change, or under an LFU policy the minute of its last use and a logarithmic count of uses, which decays
// while the key is idle.
class AccessTracker {
 public:
  enum class Measure : uint8_t {
    kRecency,
    kRecencyForEviction,  // The same, and worth saving in snapshots.
    kModification,        // Uses do not count. The Evictor stamps the keys that change.
    kFrequency,
  };
  struct Policy {
    Measure measure = Measure::kRecency;
    uint32_t log_factor = 0;
    uint32_t decay_minutes = 0;
  };

  explicit AccessTracker(Random& random) : random_(random) {}

  const Policy& policy() const { return policy_; }
  void set_policy(Policy policy) { policy_ = policy; }
  bool counting() const { return policy_.measure == Measure::kFrequency; }

  void set_time(Time now) { now_ = static_cast<uint64_t>(UnixSeconds(now)); }
  uint32_t clock() const { return now_ & Entry::kAccessMask; }

  // While this is off, Touch does nothing.
  void set_touching(bool touching) { touching_ = touching; }

  void Touch(Entry& entry) {
    if (!touching_) return;
    if (policy_.measure >= Measure::kModification) [[unlikely]] {
      if (counting()) Count(entry);
    } else if (entry.access() != clock()) {  // Leaves the cache line clean if it can.
      entry.set_access(clock());
    }
  }

  // For an entry that joins the keyspace, perhaps in the place of another.
  void Adopt(Entry& entry, const Entry* replaced) const {
    counting() ? Inherit(entry, replaced) : entry.set_access(clock());
  }

  Seconds IdleTime(const Entry& entry) const { return Seconds((clock() - entry.access()) & Entry::kAccessMask); }
  uint8_t Frequency(const Entry& entry) const;

  KeyUsage UsageToSave(const Entry& entry) const;
  void Restore(Entry& entry, const KeyUsage& usage) const;

 private:
  uint16_t minute() const { return static_cast<uint16_t>(now_ / 60); }
  void SetFrequency(Entry& entry, uint8_t frequency) const { entry.set_access(uint32_t{minute()} << 8 | frequency); }
  void Count(Entry& entry);
  void Inherit(Entry& entry, const Entry* replaced) const;

  Random& random_;
  Policy policy_;
  uint64_t now_ = 0;
  bool touching_ = true;
};

}  // namespace ketch
