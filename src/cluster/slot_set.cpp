#include "ketch/cluster/slot_set.h"

#include <bit>

#include "ketch/base/bytes.h"

namespace ketch::cluster {

SlotSet SlotSet::FromBytes(std::string_view bytes) { return Load<SlotSet>(bytes.data()); }

void SlotSet::Add(SlotRange range) {
  for (Slot slot = range.first; slot <= range.last; ++slot) Add(slot);
}

SlotSet SlotSet::Without(const SlotSet& other) const {
  SlotSet rest = *this;
  for (size_t index = 0; index < words_.size(); ++index) rest.words_[index] &= ~other.words_[index];
  return rest;
}

std::vector<SlotRange> SlotSet::Ranges() const {
  std::vector<SlotRange> ranges;
  Slot base = 0;
  for (uint64_t word : words_) {
    while (word != 0) {
      const int skipped = std::countr_zero(word);
      const Slot first = base + static_cast<size_t>(skipped);
      const Slot last = first + static_cast<size_t>(std::countr_one(word >> skipped)) - 1;
      if (ranges.empty() || ranges.back().last + 1 != first) ranges.push_back({first, last});
      ranges.back().last = last;
      word &= word + BitOf(first);  // The carry clears the lowest run of ones.
    }
    base += kWordBits;
  }
  return ranges;
}

void SlotSet::ForEach(FunctionRef<void(Slot)> visit) const {
  for (const auto [first, last] : Ranges()) {
    for (Slot slot = first; slot <= last; ++slot) visit(slot);
  }
}

}  // namespace ketch::cluster
