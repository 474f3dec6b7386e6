#include "ketch/keyspace/key_table.h"

#include <algorithm>

namespace ketch {

KeyTable::KeyTable(Layout layout) : slots_(layout == Layout::kDictPerSlot ? std::make_unique<SlotDicts>() : nullptr) {}

// A total says nothing about the size of any one slot.
void KeyTable::Reserve(size_t count) {
  if (!slots_) entries_.Reserve(count);
}

Milliseconds KeyTable::AverageTimeToLive(Time now) const {
  if (deadline_count_ == 0) return Milliseconds(0);
  const Time average = FromUnixMilliseconds(static_cast<int64_t>(deadline_sum_ / deadline_count_));
  return std::max(average, now) - now;
}

size_t KeyTable::EstimateMemory(Random& random) {
  constexpr size_t kEntries = 16;
  constexpr size_t kElementsOfEach = 5;
  size_t sampled = 0;
  for (size_t i = 0; i < kEntries && size() > 0; ++i) sampled += Pick(random)->MemoryUsage(kElementsOfEach);
  return TableMemory() + sampled / kEntries * size();
}

Entry& KeyTable::Insert(OwnedEntry entry, Key key, double max_load_factor) {
  Count(*entry, +1);
  if (slots_) return slots_->Insert(std::move(entry), key, max_load_factor);
  return entries_.Insert(std::move(entry), key.hash, max_load_factor);
}

OwnedEntry KeyTable::Extract(Key key) {
  OwnedEntry entry = slots_ ? slots_->Extract(key) : entries_.Extract(key);
  if (entry) Count(*entry, -1);
  return entry;
}

OwnedEntry KeyTable::Replace(Entry& old, OwnedEntry entry, Key key) {
  Count(old, -1);
  Count(*entry, +1);
  return slots_ ? slots_->Replace(old, std::move(entry), key) : entries_.Replace(old, std::move(entry), key.hash);
}

void KeyTable::DeadlineMoved(Key key, Time from, Time to) {
  deadline_sum_ += __int128_t{UnixMilliseconds(to)} - UnixMilliseconds(from);
  if (to < from) NoteDue(key, to);
}

Extras KeyTable::extras() const {
  constexpr Extras kOfStreams = kIdempotentIds | kReleasedEntries;
  Extras found = timed_hash_count_ > 0 ? kFieldDeadlines : 0;
  for (const Entry* const stream : streams_with_extras_) {
    found |= stream->extras();
    if ((found & kOfStreams) == kOfStreams) break;
  }
  return found;
}

void KeyTable::CountExtras(Entry& entry, bool has_any) {
  if (entry.counted_with_extras_ == has_any) return;
  entry.counted_with_extras_ = has_any;
  if (entry.type() == ValueType::kHash) {
    has_any ? ++timed_hash_count_ : --timed_hash_count_;
  } else if (has_any) {
    streams_with_extras_.insert(&entry);
  } else {
    streams_with_extras_.erase(&entry);
  }
}

void KeyTable::Count(Entry& entry, int sign) {
  CountExtras(entry, sign > 0 && entry.extras() != 0);
  if (const Deadline deadline = entry.deadline()) {
    deadline_count_ += static_cast<size_t>(sign);
    deadline_sum_ += __int128_t{UnixMilliseconds(*deadline)} * sign;
  }
}

}  // namespace ketch
