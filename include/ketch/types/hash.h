#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include "ketch/base/clock.h"
#include "ketch/base/function_ref.h"
#include "ketch/base/random.h"
#include "ketch/config/encoding_limits.h"
#include "ketch/containers/element.h"
#include "ketch/containers/listpack.h"

namespace ketch {

class DictCore;

// A map from fields to values, in which each field may have a deadline. It is a listpack in insertion order until it
// outgrows the limits, and a dict from then on. It does not know the time: fields stay until RemoveDue takes them.
class Hash {
 public:
  // The elements are borrowed, and last until the hash changes.
  struct Field {
    Element name;
    Element value;
    Time deadline = kNever;
  };
  using Visitor = FunctionRef<void(const Field&)>;

  Hash() = default;

  // `pairs` alternates between distinct fields and their values.
  explicit Hash(Listpack pairs) : listpack_(std::move(pairs)) {}

  // Takes an encoding that the limits allow. Refuses a listpack that is not distinct fields with their values.
  static std::optional<Hash> FromListpack(ListpackView pairs, const EncodingLimits& limits);

  // The listpack of pairs, if that is all there is to this hash. Its owner may keep just those bytes, and Unpack them.
  std::optional<std::string_view> packed() const {
    return table_ || timed_ ? std::nullopt : std::optional(listpack_.bytes());
  }
  static Hash Unpack(std::span<char> bytes) { return Hash(Listpack::Borrow(bytes)); }

  size_t size() const;
  bool empty() const { return table_ ? size() == 0 : listpack_.empty(); }

  std::optional<Field> Find(std::string_view name) const;

  // Gives the field this value and this deadline. Returns whether the field is new.
  bool Set(std::string_view name, std::string_view value, const EncodingLimits& limits, Time deadline = kNever);

  // The field must be there.
  void SetDeadline(std::string_view name, Time deadline);

  bool Erase(std::string_view name);

  bool has_deadlines() const { return deadline_count_ > 0; }

  // No field falls due before this time. It may be earlier than the first one that really does.
  Time next_due() const;

  // How many fields are due, and whether all are. Neither looks at the other fields of a dict, and both are mostly
  // answered without looking at any.
  size_t CountDue(Time now) const;
  bool AllAreDue(Time now) const;

  // Removes some of the fields that are due, with a bounded amount of work. Repeat while next_due() <= now.
  void RemoveDue(Time now, FunctionRef<void(std::string_view name)> removed);

  void ForEach(Visitor visit) const;

  // As Dict::Scan. A listpack is visited whole.
  uint64_t Scan(uint64_t cursor, Visitor visit) const;

  // As Dict::Sweep. Requires dict().
  size_t Sweep(size_t position, size_t buckets, Visitor visit) const;
  const DictCore* dict() const;

  // The hash must not be empty.
  Field Pick(Random& random) const;

  // Visits min(count, size()) different fields, chosen at random.
  void Sample(size_t count, Random& random, Visitor visit) const;

  // Readies the hash for `count` more fields.
  void Reserve(size_t count, const EncodingLimits& limits);

  bool is_dict() const { return table_ != nullptr; }
  std::string_view encoding_name() const { return table_ ? "hashtable" : timed_ ? "listpackex" : "listpack"; }
  Hash Clone() const;
  size_t MemoryUsage(size_t samples) const;
  size_t AllocationCount() const { return table_ ? size() : 1; }

 private:
  class Node;
  struct Table;
  struct TableDeleter {
    void operator()(Table* table) const;
  };

  size_t stride() const { return timed_ ? 3 : 2; }
  Field FieldAt(Listpack::Iterator place) const;
  void StoreDeadline(Listpack::Iterator value, Time deadline);
  void CountDeadline(Time from, Time to);
  void AddDeadlineColumn();
  void ConvertToDict(size_t expected_size);
  bool SetInDict(std::string_view name, std::string_view value, Time deadline, double max_load_factor);

  Listpack listpack_;
  std::unique_ptr<Table, TableDeleter> table_;
  mutable Time listpack_due_ = kNever;
  uint32_t deadline_count_ = 0;
  bool timed_ = false;  // Each value in the listpack is followed by a deadline, or by 0 for none.
};

}  // namespace ketch
