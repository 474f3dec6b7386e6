#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include "ketch/containers/dict.h"
#include "ketch/containers/dict_prefetcher.h"
#include "ketch/keyspace/entry.h"

namespace ketch {

// The entries of one database, expired or not. It is what SWAPDB swaps and FLUSHDB detaches. Commands do not use it:
// they go through Database, which knows the time and tells those who need to hear of a change.
class KeyTable {
 public:
  size_t size() const { return entries_.size(); }
  size_t deadline_count() const { return deadline_count_; }
  size_t timed_hash_count() const { return timed_hash_count_; }

  // See SnapshotWalk.
  bool mark() const { return mark_; }
  void FlipMark() { mark_ = !mark_; }

  // Of the keys that have a deadline, or zero.
  Milliseconds AverageTimeToLive(Time now) const;

  Entry* Find(Key key) { return entries_.Find(key); }
  const Entry* Find(Key key) const { return entries_.Find(key); }
  Entry& Insert(OwnedEntry entry, uint64_t hash, double max_load_factor);
  OwnedEntry Extract(Key key);
  OwnedEntry Replace(Entry& old, OwnedEntry entry, uint64_t hash);

  // Must follow a change in place of an entry's deadline.
  void DeadlineMoved(uint64_t hash, Time from, Time to);

  // Must follow a change in place of a hash.
  void FieldsChanged(Entry& entry) { CountAsTimed(entry, entry.HasTimedFields()); }

  // The rest is as in Dict.
  void NoteDue(uint64_t hash, Time due) { entries_.NoteDue(hash, due); }
  Time next_due() const { return entries_.next_due(); }
  Entry* FindDue(Time now) { return entries_.FindDue(now); }
  Entry* Pick(Random& random) { return entries_.Pick(random); }
  void Reserve(size_t count) { entries_.Reserve(count); }
  bool resizing() const { return entries_.resizing(); }
  void Rehash(size_t steps) { entries_.Rehash(steps); }
  size_t bucket_count() const { return entries_.bucket_count(); }
  size_t TableMemory() const { return entries_.TableMemory(); }

  template <typename Visit>
  uint64_t Scan(uint64_t cursor, Visit visit) {
    return entries_.Scan(cursor, visit);
  }
  template <typename Visit>
  size_t Sweep(size_t position, size_t buckets, Visit visit) {
    return entries_.Sweep(position, buckets, visit);
  }
  template <typename Visit>
  void ForEach(Visit visit) const {
    entries_.ForEach(visit);
  }

  void AddTo(DictPrefetcher& prefetcher, Key key, uint32_t label = 0) const {
    prefetcher.Add(entries_, key.hash, label);
  }

 private:
  void Count(Entry& entry, int sign);
  void CountAsTimed(Entry& entry, bool timed);

  Dict<Entry> entries_;
  bool mark_ = false;
  size_t timed_hash_count_ = 0;
  size_t deadline_count_ = 0;
  __int128_t deadline_sum_ = 0;
};

}  // namespace ketch
