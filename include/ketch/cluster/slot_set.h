#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>
#include <vector>

#include "ketch/base/function_ref.h"
#include "ketch/hashing/key_slot.h"

namespace ketch::cluster {

using Slot = size_t;

struct SlotRange {
  bool operator==(const SlotRange&) const = default;
  size_t size() const { return last - first + 1; }

  Slot first;
  Slot last;
};

// A bitmap of slots, laid out as on the bus.
class SlotSet {
 public:
  static constexpr size_t kBytes = kSlotCount / 8;

  // Requires kBytes of them.
  static SlotSet FromBytes(std::string_view bytes);
  std::string_view bytes() const { return {reinterpret_cast<const char*>(&words_), kBytes}; }

  bool Has(Slot slot) const { return (words_[slot / kWordBits] & BitOf(slot)) != 0; }
  void Add(Slot slot) { words_[slot / kWordBits] |= BitOf(slot); }
  void Add(SlotRange range);
  void Remove(Slot slot) { words_[slot / kWordBits] &= ~BitOf(slot); }

  bool empty() const { return *this == SlotSet(); }
  bool operator==(const SlotSet& other) const { return std::memcmp(&words_, &other.words_, kBytes) == 0; }
  SlotSet Without(const SlotSet& other) const;

  // In order, and each as long as can be.
  std::vector<SlotRange> Ranges() const;

  // Visits the slots that the set had when the call began.
  void ForEach(FunctionRef<void(Slot)> visit) const;

 private:
  static constexpr size_t kWordBits = 64;

  static uint64_t BitOf(Slot slot) { return uint64_t{1} << slot % kWordBits; }

  std::array<uint64_t, kSlotCount / kWordBits> words_ = {};
};

}  // namespace ketch::cluster
