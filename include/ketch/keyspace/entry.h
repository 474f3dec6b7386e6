#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "ketch/base/assert.h"
#include "ketch/base/bytes.h"
#include "ketch/base/clock.h"
#include "ketch/containers/dict.h"
#include "ketch/keyspace/extras.h"
#include "ketch/keyspace/value_type.h"
#include "ketch/types/string.h"

namespace ketch {

class Entry;
using OwnedEntry = OwnedNode<Entry>;
using Deadline = std::optional<Time>;

// A key and its value, in one allocation:
//
//   link (8) | access, type, flags (4) | key size (1) | value size (1) | [deadline (8)] | [long key's size (4)] | key |
//   value
//
// The value is either packed, which means its bare bytes, or an aligned object of its type. Short strings and small
// hashes are packed, so reading one touches no other memory.
class Entry : public DictNode {
 public:
  static constexpr size_t kMaxPackedSize = UINT8_MAX;
  static constexpr uint32_t kAccessMask = (1U << 24) - 1;

  static OwnedEntry CreateString(std::string_view key, std::string_view value, Deadline deadline);

  template <typename T>
  static OwnedEntry Create(std::string_view key, T value, Deadline deadline) {
    static_assert(sizeof(T) <= kMaxPackedSize);
    static_assert(alignof(T) <= kObjectAlignment);
    if constexpr (Packable<T>) {
      const std::optional<std::string_view> bytes = value.packed();
      if (bytes && bytes->size() <= kMaxPackedSize) return CreatePacked(key, TypeOf<T>(), *bytes, deadline);
    }
    OwnedEntry entry = CreateBlank(key, TypeOf<T>(), false, sizeof(T), deadline);
    new (entry->value_data()) T(std::move(value));
    return entry;
  }

  static void Destroy(Entry* entry);

  // A new entry that takes over this one's value, and leaves this one fit only to be destroyed.
  OwnedEntry MoveTo(std::string_view key, Deadline deadline);

  // A new entry with a copy of the value and the deadline.
  OwnedEntry CopyTo(std::string_view key) const;

  std::string_view key() const {
    const char* const at = start() + kHeaderSize + (has_deadline_ ? sizeof(Time) : 0);
    if (key_size_ != kLongKey) [[likely]] {
      return {at, key_size_};
    }
    return {at + sizeof(uint32_t), Load<uint32_t>(at)};
  }

  Deadline deadline() const { return has_deadline_ ? Deadline(Load<Time>(start() + kHeaderSize)) : std::nullopt; }

  // A key still exists in the millisecond of its deadline.
  bool ExpiredAt(Time now) const { return has_deadline_ && now > *deadline(); }

  // The first time at which the key, or perhaps one of its fields or idempotent IDs, has expired.
  Time due() const { return has_deadline_ || may_have_timed_parts() ? EarliestExpiry() : kNever; }

  // What its table's index of deadlines goes by. No field is removed from a hash that a snapshot has borrowed.
  Time indexed_due() const { return lent() ? KeyExpiry() : due(); }

  // Whether it is a hash in which some field has a deadline.
  bool HasTimedFields() const { return may_have_timed_fields() && HashHasDeadlines(); }

  Extras extras() const {
    return type() == ValueType::kStream ? ExtrasOfStream() : HasTimedFields() ? kFieldDeadlines : Extras{0};
  }

  ValueType type() const { return static_cast<ValueType>(type_); }
  bool packed() const { return packed_; }

  // These three require the right type, and the right form.
  std::string_view string() const {
    return packed_ ? std::string_view(value_data(), value_size_) : object<String>().view();
  }
  std::span<char> packed_bytes() const { return {value_data(), value_size_}; }
  template <typename T>
  const T& object() const {
    KETCH_DEBUG_ASSERT(type() == TypeOf<T>() && !packed_);
    return *std::launder(reinterpret_cast<const T*>(value_data()));
  }
  template <typename T>
  T& object() {
    return const_cast<T&>(std::as_const(*this).object<T>());
  }

  // Replaces a string and its deadline, unless they would need another allocation.
  bool OverwriteString(std::string_view value, Deadline deadline);

  // Replaces a deadline that is there.
  void OverwriteDeadline(Time deadline) { Store(start() + kHeaderSize, deadline); }

  // What eviction ranks keys by.
  uint32_t access() const { return access_; }
  void set_access(uint32_t access) { access_ = access & kAccessMask; }

  // See SnapshotWalk.
  bool mark() const { return mark_; }
  void set_mark(bool mark) { mark_ = mark; }
  bool lent() const { return lent_; }
  void set_lent(bool lent) { lent_ = lent; }

  std::string_view encoding_name() const;
  size_t MemoryUsage(size_t samples) const;

  // About how many allocations destroying the entry frees.
  size_t AllocationCount() const { return packed_ ? 1 : ObjectAllocationCount(); }

  // The dict of a large hash, set or sorted set, to prefetch from, or null.
  const DictCore* MemberDict() const;

  // Starts to load the parts of a packed value that lie beyond the key.
  void PrefetchValue() const { Prefetch(value_data(), size_t{value_size_} + 1); }

 private:
  friend class KeyTable;

  static constexpr size_t kHeaderSize = 14;
  static constexpr size_t kObjectAlignment = 8;
  static constexpr uint8_t kLongKey = UINT8_MAX;

  Entry() = default;
  static OwnedEntry CreateBlank(std::string_view key, ValueType type, bool packed, size_t value_size,
                                Deadline deadline);
  static OwnedEntry CreatePacked(std::string_view key, ValueType type, std::string_view bytes, Deadline deadline);

  char* start() const { return reinterpret_cast<char*>(const_cast<Entry*>(this)); }
  static size_t ValueOffset(size_t key_end, bool packed) {
    return packed ? key_end : (key_end + kObjectAlignment - 1) & ~(kObjectAlignment - 1);
  }
  char* value_data() const { return start() + ValueOffset(static_cast<size_t>(key().end() - start()), packed_); }

  bool may_have_timed_fields() const { return type() == ValueType::kHash && !packed_; }
  bool may_have_timed_parts() const { return type() >= ValueType::kHash && !packed_; }  // A hash or a stream.
  Time KeyExpiry() const;
  Time EarliestExpiry() const;
  bool HashHasDeadlines() const;
  Extras ExtrasOfStream() const;
  size_t ObjectAllocationCount() const;

  uint32_t access_ : 24;
  uint32_t type_ : 3;
  bool packed_ : 1;
  bool has_deadline_ : 1;
  bool mark_ : 1;
  bool lent_ : 1;
  bool counted_with_extras_ : 1;  // By its KeyTable.
  uint8_t key_size_;
  uint8_t value_size_;
};

}  // namespace ketch
