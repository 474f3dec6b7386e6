#pragma once

#include <array>
#include <bitset>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "ketch/base/function_ref.h"
#include "ketch/containers/deadline_tree.h"
#include "ketch/containers/dict.h"
#include "ketch/keyspace/entry.h"

namespace ketch {

// A dict for each cluster slot, which together behave as one Dict<Entry>: see there for what the methods promise. A
// slot's keys can thus be counted, listed and moved without looking at any other.
class SlotDicts {
 public:
  size_t size() const { return size_; }

  const Dict<Entry>& operator[](size_t slot) const { return dicts_[slot]; }

  Entry& Insert(OwnedEntry entry, Key key, double max_load_factor);
  OwnedEntry Extract(Key key);
  OwnedEntry Replace(Entry& old, OwnedEntry entry, Key key);

  void NoteDue(Key key, Time due);
  Time next_due() const { return deadlines_.earliest(); }
  Entry* FindDue(Time now);

  // The dict of a key that is chosen uniformly. Requires size() > 0.
  Dict<Entry>& PickDict(Random& random);

  // The same, or with `only_timed` a dict that has held a key with a deadline.
  const Dict<Entry>& DictToSample(Random& random, bool only_timed);

  bool resizing() const { return !resizing_.empty(); }
  void Rehash(size_t steps);

  // These two look at every dict.
  size_t bucket_count() const;
  size_t TableMemory() const;

  // A cursor or position has the slot in its low 14 bits, and that dict's own above them.
  uint64_t Scan(uint64_t cursor, FunctionRef<void(Entry&)> visit);
  uint64_t ScanSlot(size_t slot, uint64_t cursor, FunctionRef<void(Entry&)> visit);
  size_t Sweep(size_t position, size_t buckets, FunctionRef<void(Entry&)> visit);
  void ForEach(FunctionRef<void(const Entry&)> visit) const;

 private:
  static constexpr size_t kSlotsPerGroup = 32;

  // The first slot from this one on that has keys, or kSlotCount.
  size_t NextOccupied(size_t slot) const;

  // Takes one step of a scan or sweep in the dict that `position` names, or the next that has keys.
  size_t Advance(size_t position, FunctionRef<size_t(Dict<Entry>&, size_t)> step);

  void NoteResizing(uint16_t slot);

  // Aligned, a lookup reads one line of its dict.
  static_assert(sizeof(Dict<Entry>) % kCacheLineSize == 0);
  alignas(kCacheLineSize) std::array<Dict<Entry>, kSlotCount> dicts_;
  size_t size_ = 0;
  std::array<size_t, kSlotCount / kSlotsPerGroup> group_sizes_ = {};
  DeadlineTree deadlines_{kSlotCount};  // For each slot, a time no later than its dict's next_due().

  // Every slot whose dict is being resized, and some where look-ups have finished that.
  std::vector<uint16_t> resizing_;
  std::bitset<kSlotCount> listed_as_resizing_;
};

}  // namespace ketch
