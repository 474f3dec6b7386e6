#include "ketch/keyspace/access_tracker.h"

#include <algorithm>

namespace ketch {
namespace {

// A new key starts above the coldest ones, so that it lives long enough to be used.
constexpr uint8_t kFirstFrequency = 5;

}  // namespace

uint8_t AccessTracker::Frequency(const Entry& entry) const {
  const uint32_t count = entry.access() & UINT8_MAX;
  const auto idle_minutes = static_cast<uint16_t>(minute() - (entry.access() >> 8));
  const uint32_t decay = policy_.decay_minutes == 0 ? 0 : idle_minutes / policy_.decay_minutes;
  return static_cast<uint8_t>(count - std::min(decay, count));
}

// Each step up is less likely than the last, so eight bits tell ten uses from a million.
void AccessTracker::Count(Entry& entry) {
  uint8_t frequency = Frequency(entry);
  const uint64_t steps = frequency - std::min(frequency, kFirstFrequency);
  if (frequency < UINT8_MAX && random_.Below(steps * policy_.log_factor + 1) == 0) ++frequency;
  SetFrequency(entry, frequency);
}

void AccessTracker::Inherit(Entry& entry, const Entry* replaced) const {
  if (entry.access() != 0) return;  // It has only been renamed or moved.
  replaced != nullptr ? entry.set_access(replaced->access()) : SetFrequency(entry, kFirstFrequency);
}

KeyUsage AccessTracker::UsageToSave(const Entry& entry) const {
  KeyUsage usage;
  if (counting()) usage.frequency = Frequency(entry);
  if (policy_.measure == Measure::kRecencyForEviction || policy_.measure == Measure::kModification)
    usage.idle_seconds = IdleTime(entry).count();
  return usage;
}

void AccessTracker::Restore(Entry& entry, const KeyUsage& usage) const {
  if (counting() && usage.frequency) SetFrequency(entry, *usage.frequency);
  if (!counting() && usage.idle_seconds) {
    entry.set_access(clock() - static_cast<uint32_t>(std::min<uint64_t>(*usage.idle_seconds, Entry::kAccessMask / 2)));
  }
}

}  // namespace ketch
