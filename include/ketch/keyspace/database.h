#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "ketch/base/function_ref.h"
#include "ketch/keyspace/hash_view.h"
#include "ketch/keyspace/key_table.h"
#include "ketch/keyspace/value_view.h"
#include "ketch/types/hash.h"

namespace ketch {

class Keyspace;
class KeyWriter;
template <typename T>
class Writer;

enum IfMissing { kDoNotCreate, kCreate };

// One numbered database, as commands see it: keys that have expired are not there.
//
// A command reads through a const view and writes through a write handle. While a handle is open, it must be the only
// way in which its key is used: a command with two keys first asks whether they are the same.
class Database {
 public:
  Database(Keyspace& keyspace, size_t index, KeyTable::Layout layout)
      : keyspace_(keyspace), index_(index), table_(std::make_shared<KeyTable>(layout)) {}

  size_t index() const { return index_; }
  const KeyTable& table() const { return *table_; }

  // The value, as ViewOf gives it, or a HashView. A key of another type ends the command with WRONGTYPE.
  template <typename T>
  auto Read(Key key) {
    const Entry* const entry = Find(key);
    if constexpr (std::same_as<T, Hash>) {
      return HashView(entry, entry != nullptr && !entry->packed() ? LatestExpiredDeadline() : Time::min());
    } else {
      return ViewOf<T>(entry);
    }
  }

  // The entry of any type, or null. Both count a hit or a miss, and only Find makes the key recently used.
  const Entry* Find(Key key);
  const Entry* Peek(Key key);

  // As Peek, but it announces no miss.
  const Entry* PeekQuietly(Key key);

  // Neither counts nor touches: for a write that looks before it opens a handle.
  const Entry* Inspect(Key key) { return FindLive(key); }

  // A handle on a value of type T. See writer.h.
  template <typename T>
  Writer<T> Write(Key key, IfMissing if_missing = kDoNotCreate) {
    return Writer<T>(*this, key, if_missing);
  }

  // A handle on the key as a whole, whatever it holds. See key_writer.h.
  KeyWriter Open(Key key);

  // Does a little of expiry's work on one key, and returns when that key next has some. Requires ExpiryMode::kRemove.
  Time AdvanceExpiry(Key key);

  // Removes a key that is in the table, to free its memory.
  void Evict(Key key);

  // Sizes an empty database for `count` keys.
  void Reserve(size_t count) { table_->Reserve(count); }

  using Visitor = FunctionRef<void(const Entry&)>;
  void ForEach(Visitor visit) const;
  uint64_t Scan(uint64_t cursor, Visitor visit) const;

  // The same for the keys of one slot, which requires Layout::kDictPerSlot. The cursors are those of Scan.
  void ForEachInSlot(size_t slot, Visitor visit) const;
  uint64_t ScanSlot(size_t slot, uint64_t cursor, Visitor visit) const;

  // Null if the database is empty.
  const Entry* PickRandom();

 private:
  friend class Evictor;
  friend class Keyspace;
  friend class KeyWriter;
  friend class SnapshotWalk;

  Entry* FindLive(Key key);
  Entry* CountLookup(Key key);
  Entry* ResolveDue(Key key, Entry& entry);
  bool IsExpired(const Entry& entry) const;

  Time LatestExpiredDeadline() const;

  // Removes the key if it has expired, and otherwise some of the fields that have.
  void RemoveExpired(Key key, Entry& entry);

  void ForgetIdempotentIds(Entry& entry) const;

  // Requires IsExpired.
  void RemoveWhole(Key key, Entry& entry);

  Keyspace& keyspace_;
  size_t index_;
  std::shared_ptr<KeyTable> table_;  // A snapshot may share it.
};

}  // namespace ketch
