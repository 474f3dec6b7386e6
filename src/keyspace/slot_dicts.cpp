#include "ketch/keyspace/slot_dicts.h"

#include <algorithm>
#include <utility>

namespace ketch {

Entry& SlotDicts::Insert(OwnedEntry entry, Key key, double max_load_factor) {
  const uint16_t slot = key.slot();
  ++size_;
  ++group_sizes_[slot / kSlotsPerGroup];
  deadlines_.Lower(slot, entry->due());
  Entry& inserted = dicts_[slot].Insert(std::move(entry), key.hash, max_load_factor);
  NoteResizing(slot);
  return inserted;
}

OwnedEntry SlotDicts::Extract(Key key) {
  const uint16_t slot = key.slot();
  OwnedEntry entry = dicts_[slot].Extract(key);
  if (entry) {
    --size_;
    --group_sizes_[slot / kSlotsPerGroup];
    NoteResizing(slot);
  }
  return entry;
}

OwnedEntry SlotDicts::Replace(Entry& old, OwnedEntry entry, Key key) {
  const uint16_t slot = key.slot();
  deadlines_.Lower(slot, entry->due());
  return dicts_[slot].Replace(old, std::move(entry), key.hash);
}

void SlotDicts::NoteDue(Key key, Time due) {
  const uint16_t slot = key.slot();
  deadlines_.Lower(slot, due);
  dicts_[slot].NoteDue(key.hash, due);
}

Entry* SlotDicts::FindDue(Time now) {
  if (next_due() > now || next_due() == kNever) return nullptr;
  const size_t slot = deadlines_.EarliestGroup();
  Entry* const entry = dicts_[slot].FindDue(now);
  if (entry == nullptr) deadlines_.Raise(slot, dicts_[slot].next_due());
  return entry;
}

Dict<Entry>& SlotDicts::PickDict(Random& random) {
  size_t rank = random.Below(size_);
  size_t group = 0;
  for (; rank >= group_sizes_[group]; ++group) rank -= group_sizes_[group];
  size_t slot = group * kSlotsPerGroup;
  for (; rank >= dicts_[slot].size(); ++slot) rank -= dicts_[slot].size();
  return dicts_[slot];
}

const Dict<Entry>& SlotDicts::DictToSample(Random& random, bool only_timed) {
  if (!only_timed || next_due() == kNever) return PickDict(random);
  const size_t slot = deadlines_.DrawTimedGroup(random);
  deadlines_.Raise(slot, dicts_[slot].next_due());
  return dicts_[slot];
}

void SlotDicts::NoteResizing(uint16_t slot) {
  if (!dicts_[slot].resizing() || listed_as_resizing_[slot]) return;
  listed_as_resizing_[slot] = true;
  resizing_.push_back(slot);
}

void SlotDicts::Rehash(size_t steps) {
  if (resizing_.empty()) return;
  const uint16_t slot = resizing_.back();
  dicts_[slot].Rehash(steps);
  if (dicts_[slot].resizing()) return;
  listed_as_resizing_[slot] = false;
  resizing_.pop_back();
}

size_t SlotDicts::bucket_count() const {
  size_t total = 0;
  for (const Dict<Entry>& dict : dicts_) total += dict.bucket_count();
  return total;
}

size_t SlotDicts::TableMemory() const {
  size_t total = sizeof(*this) + deadlines_.MemoryUsage();
  for (const Dict<Entry>& dict : dicts_) total += dict.TableMemory();
  return total;
}

size_t SlotDicts::NextOccupied(size_t slot) const {
  while (slot < kSlotCount && dicts_[slot].empty()) {
    const size_t group = slot / kSlotsPerGroup;
    slot = group_sizes_[group] == 0 ? (group + 1) * kSlotsPerGroup : slot + 1;
  }
  return slot;
}

size_t SlotDicts::Advance(size_t position, FunctionRef<size_t(Dict<Entry>&, size_t)> step) {
  const size_t slot = NextOccupied(position % kSlotCount);
  if (slot == kSlotCount) return 0;
  const size_t inner = step(dicts_[slot], slot == position % kSlotCount ? position / kSlotCount : 0);
  return inner != 0 ? inner * kSlotCount + slot : NextOccupied(slot + 1) % kSlotCount;
}

uint64_t SlotDicts::Scan(uint64_t cursor, FunctionRef<void(Entry&)> visit) {
  return Advance(cursor, [&](Dict<Entry>& dict, size_t inner) { return dict.Scan(inner, visit); });
}

uint64_t SlotDicts::ScanSlot(size_t slot, uint64_t cursor, FunctionRef<void(Entry&)> visit) {
  if (cursor % kSlotCount > slot) return 0;
  const uint64_t inner = dicts_[slot].Scan(cursor % kSlotCount == slot ? cursor / kSlotCount : 0, visit);
  return inner != 0 ? inner * kSlotCount + slot : 0;
}

size_t SlotDicts::Sweep(size_t position, size_t buckets, FunctionRef<void(Entry&)> visit) {
  do {
    position = Advance(position, [&](Dict<Entry>& dict, size_t inner) {
      const size_t next = dict.Sweep(inner, buckets, visit);
      buckets -= next != 0 ? buckets : std::min(buckets, dict.bucket_count());
      return next;
    });
  } while (position != 0 && buckets > 0);
  return position;
}

void SlotDicts::ForEach(FunctionRef<void(const Entry&)> visit) const {
  for (size_t slot = NextOccupied(0); slot < kSlotCount; slot = NextOccupied(slot + 1)) dicts_[slot].ForEach(visit);
}

}  // namespace ketch
