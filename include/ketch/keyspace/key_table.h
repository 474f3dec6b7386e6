#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <unordered_set>
#include <utility>

#include "ketch/containers/dict.h"
#include "ketch/containers/dict_prefetcher.h"
#include "ketch/keyspace/entry.h"
#include "ketch/keyspace/slot_dicts.h"

namespace ketch {

// The entries of one database, expired or not. It is what SWAPDB swaps and FLUSHDB detaches. Commands do not use it:
// they go through Database, which knows the time and tells those who need to hear of a change.
class KeyTable {
 public:
  enum class Layout : uint8_t { kOneDict, kDictPerSlot };

  explicit KeyTable(Layout layout = Layout::kOneDict);

  Layout layout() const { return slots_ ? Layout::kDictPerSlot : Layout::kOneDict; }

  // Requires Layout::kDictPerSlot.
  const Dict<Entry>& InSlot(size_t slot) const { return (*slots_)[slot]; }
  uint64_t ScanSlot(size_t slot, uint64_t cursor, FunctionRef<void(Entry&)> visit) {
    return slots_->ScanSlot(slot, cursor, visit);
  }

  size_t size() const { return slots_ ? slots_->size() : entries_.size(); }
  size_t deadline_count() const { return deadline_count_; }
  size_t timed_hash_count() const { return timed_hash_count_; }

  // All that any of its values has.
  Extras extras() const;

  // See SnapshotWalk.
  bool mark() const { return mark_; }
  void FlipMark() { mark_ = !mark_; }

  // Of the keys that have a deadline, or zero.
  Milliseconds AverageTimeToLive(Time now) const;

  // Of the table with its entries, from a few samples.
  size_t EstimateMemory(Random& random);

  Entry* Find(Key key) { return const_cast<Entry*>(DictOf(key).Find(key)); }
  const Entry* Find(Key key) const { return DictOf(key).Find(key); }
  Entry& Insert(OwnedEntry entry, Key key, double max_load_factor);
  OwnedEntry Extract(Key key);
  OwnedEntry Replace(Entry& old, OwnedEntry entry, Key key);

  // Must follow a change in place of an entry's deadline.
  void DeadlineMoved(Key key, Time from, Time to);

  // Must follow a change in place of a hash or a stream.
  void ExtrasChanged(Entry& entry) { CountExtras(entry, entry.extras() != 0); }

  // The rest is as in Dict.
  void NoteDue(Key key, Time due) { slots_ ? slots_->NoteDue(key, due) : entries_.NoteDue(key.hash, due); }
  Time next_due() const { return slots_ ? slots_->next_due() : entries_.next_due(); }
  Entry* FindDue(Time now) { return slots_ ? slots_->FindDue(now) : entries_.FindDue(now); }
  Entry* Pick(Random& random) { return PickDict(random).Pick(random); }
  void Reserve(size_t count);
  bool resizing() const { return slots_ ? slots_->resizing() : entries_.resizing(); }
  void Rehash(size_t steps) { slots_ ? slots_->Rehash(steps) : entries_.Rehash(steps); }
  size_t bucket_count() const { return slots_ ? slots_->bucket_count() : entries_.bucket_count(); }
  size_t TableMemory() const { return slots_ ? slots_->TableMemory() : entries_.TableMemory(); }

  template <typename Visit>
  void Sample(Random& random, bool only_timed, Visit visit) const {
    if (size() == 0) return;
    (slots_ ? slots_->DictToSample(random, only_timed) : entries_).Sample(random, only_timed, visit);
  }
  template <typename Visit>
  uint64_t Scan(uint64_t cursor, Visit visit) {
    return slots_ ? slots_->Scan(cursor, visit) : entries_.Scan(cursor, visit);
  }
  template <typename Visit>
  size_t Sweep(size_t position, size_t buckets, Visit visit) {
    return slots_ ? slots_->Sweep(position, buckets, visit) : entries_.Sweep(position, buckets, visit);
  }
  template <typename Visit>
  void ForEach(Visit visit) const {
    slots_ ? slots_->ForEach(visit) : entries_.ForEach(visit);
  }

  void AddTo(DictPrefetcher& prefetcher, Key key, uint32_t label = 0) const {
    prefetcher.Add(DictOf(key), key.hash, label);
  }

  // The dict that has the key, or would.
  const Dict<Entry>& DictOf(Key key) const { return slots_ ? InSlot(key.slot()) : entries_; }

 private:
  // The dict of a key that is chosen uniformly, or an empty one.
  Dict<Entry>& PickDict(Random& random) { return slots_ && size() > 0 ? slots_->PickDict(random) : entries_; }

  void Count(Entry& entry, int sign);
  void CountExtras(Entry& entry, bool has_any);

  std::unique_ptr<SlotDicts> slots_;
  Dict<Entry> entries_;  // Empty if there are `slots_`.
  bool mark_ = false;
  size_t timed_hash_count_ = 0;
  std::unordered_set<const Entry*> streams_with_extras_;
  size_t deadline_count_ = 0;
  __int128_t deadline_sum_ = 0;
};

}  // namespace ketch
