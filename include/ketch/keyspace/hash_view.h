#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "ketch/keyspace/value_view.h"
#include "ketch/types/hash.h"

namespace ketch {

// A hash as a reader sees it: without the fields that have expired. Those stay in a replica until its primary deletes
// them, and in a large hash until expiry gets round to them. It acts as a `const Hash*`.
class HashView {
 public:
  // `entry` may be null. Fields with a deadline up to `expired` are left out, and the hash must have another.
  HashView(const Entry* entry, Time expired) : stored_(ViewOf<Hash>(entry)), expired_(expired) {}

  explicit operator bool() const { return static_cast<bool>(stored_); }
  const HashView* operator->() const { return this; }

  // These are as in Hash.
  bool is_dict() const { return stored_->is_dict(); }
  size_t size() const { return stored_->size() - stored_->CountDue(expired_); }

  std::optional<Hash::Field> Find(std::string_view name) const {
    std::optional<Hash::Field> field = stored_->Find(name);
    if (field && !IsLive(*field)) field.reset();
    return field;
  }

  void ForEach(Hash::Visitor visit) const;
  uint64_t Scan(uint64_t cursor, Hash::Visitor visit) const;
  Hash::Field Pick(Random& random) const;
  void Sample(size_t count, Random& random, Hash::Visitor visit) const;

 private:
  bool IsLive(const Hash::Field& field) const { return field.deadline > expired_; }
  bool may_hide() const { return stored_->has_deadlines() && stored_->next_due() <= expired_; }

  UnpackedView<Hash> stored_;
  Time expired_;
  mutable std::vector<Hash::Field> live_;  // All of them, once Pick has found them to be few.
};

}  // namespace ketch
