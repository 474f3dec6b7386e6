#include "ketch/keyspace/database.h"

#include <string>
#include <vector>

#include "ketch/keyspace/key_writer.h"
#include "ketch/keyspace/keyspace.h"
#include "ketch/types/hash.h"
#include "ketch/types/stream.h"

namespace ketch {
namespace {

std::vector<std::string> FieldNamesOf(const Hash& hash) {
  std::vector<std::string> names;
  hash.ForEach([&](const Hash::Field& field) { names.push_back(field.name.ToString()); });
  return names;
}

}  // namespace

Entry* Database::FindLive(Key key) {
  Entry* const entry = table_->Find(key);
  if (entry != nullptr && entry->due() <= keyspace_.now_) [[unlikely]] {
    return ResolveDue(key, *entry);
  }
  return entry;
}

Entry* Database::CountLookup(Key key) {
  Entry* const entry = FindLive(key);
  if (entry != nullptr) {
    ++keyspace_.stats_.hits;
  } else {
    ++keyspace_.stats_.misses;
    keyspace_.Announce(*this, key.name, event::kKeymiss);
  }
  return entry;
}

const Entry* Database::Peek(Key key) { return CountLookup(key); }

const Entry* Database::PeekQuietly(Key key) {
  const Entry* const entry = FindLive(key);
  ++(entry != nullptr ? keyspace_.stats_.hits : keyspace_.stats_.misses);
  return entry;
}

const Entry* Database::Find(Key key) {
  Entry* const entry = CountLookup(key);
  if (entry != nullptr) keyspace_.access_.Touch(*entry);
  return entry;
}

// A field, like a key, still exists in the millisecond of its deadline.
Time Database::LatestExpiredDeadline() const {
  return keyspace_.expiry_mode_ == ExpiryMode::kIgnore ? Time::min() : keyspace_.now_ - Milliseconds(1);
}

// A hash expires with its last field.
bool Database::IsExpired(const Entry& entry) const {
  if (keyspace_.expiry_mode_ == ExpiryMode::kIgnore) return false;
  return entry.ExpiredAt(keyspace_.now_) ||
         (entry.HasTimedFields() && entry.object<Hash>().AllAreDue(LatestExpiredDeadline()));
}

Entry* Database::ResolveDue(Key key, Entry& entry) {
  if (entry.type() == ValueType::kStream && !IsExpired(entry)) {
    ForgetIdempotentIds(entry);
    return &entry;
  }
  if (keyspace_.expiry_mode_ != ExpiryMode::kRemove) return IsExpired(entry) ? nullptr : &entry;
  if (entry.ExpiredAt(keyspace_.now_) || !entry.object<Hash>().is_dict()) {
    RemoveExpired(key, entry);
    return table_->Find(key);
  }
  // A dict may have any number of expired fields. Readers pass over them, and writers remove those that they name.
  if (!IsExpired(entry)) return &entry;
  RemoveWhole(key, entry);
  return nullptr;
}

Time Database::AdvanceExpiry(Key key) {
  Entry* entry = table_->Find(key);
  if (entry != nullptr && entry->due() <= keyspace_.now_) {
    RemoveExpired(key, *entry);
    entry = table_->Find(key);
  }
  return entry == nullptr ? kNever : entry->due();
}

void Database::RemoveWhole(Key key, Entry& entry) {
  const bool by_own_deadline = entry.ExpiredAt(keyspace_.now_);
  KeyWriter writer(*this, key, &entry);
  if (by_own_deadline) {
    ++keyspace_.stats_.expired_keys;
  } else {
    keyspace_.stats_.expired_fields += entry.object<Hash>().size();
    writer.Changed(event::kHexpired);
    if (writer.wants_fields()) writer.AnnounceExpiredFields(FieldNamesOf(entry.object<Hash>()));
  }
  if (keyspace_.removal_log_ != nullptr) keyspace_.removal_log_->KeyRemoved(index_, key.name);
  writer.Delete();
  writer.Changed(by_own_deadline ? event::kExpired : event::kDel);
}

void Database::RemoveExpired(Key key, Entry& entry) {
  if (entry.ExpiredAt(keyspace_.now_)) return RemoveWhole(key, entry);
  if (entry.type() == ValueType::kStream) return ForgetIdempotentIds(entry);
  RemovalLog* const log = keyspace_.removal_log_;
  KeyWriter writer(*this, key, &entry);
  constexpr int kRoundsAtOnce = 64;
  const Time limit = LatestExpiredDeadline();
  writer.BeforeEdit();
  Hash& hash = entry.object<Hash>();
  const size_t size_before = hash.size();
  std::vector<std::string> removed;
  for (int round = 0; round < kRoundsAtOnce && hash.next_due() <= limit; ++round) {
    hash.RemoveDue(limit, [&](std::string_view field) {
      if (log != nullptr) log->FieldRemoved(index_, key.name, field);
      if (writer.wants_fields()) removed.emplace_back(field);
    });
  }
  if (hash.size() == size_before) return;
  table_->ExtrasChanged(entry);
  keyspace_.stats_.expired_fields += size_before - hash.size();
  writer.Changed(event::kHexpired);
  writer.AnnounceExpiredFields(removed);
  if (hash.empty()) {
    writer.Delete();
    writer.Changed(event::kDel);
  }
}

// That is no change to the data, so it takes no handle, and a replica does it too. It only has to wait for a snapshot
// that is halfway through the stream.
void Database::ForgetIdempotentIds(Entry& entry) const {
  auto& stream = entry.object<Stream>();
  if (!entry.lent() && stream.next_due() < keyspace_.now_) stream.ForgetDue(keyspace_.now_);
}

void Database::Evict(Key key) {
  ++keyspace_.stats_.evicted_keys;
  if (keyspace_.removal_log_ != nullptr) keyspace_.removal_log_->KeyRemoved(index_, key.name);
  KeyWriter writer(*this, key, table_->Find(key));
  writer.Delete();
  writer.Changed(event::kEvicted);
}

void Database::ForEach(Visitor visit) const {
  table_->ForEach([&](const Entry& entry) {
    if (!IsExpired(entry)) visit(entry);
  });
}

uint64_t Database::Scan(uint64_t cursor, Visitor visit) const {
  return table_->Scan(cursor, [&](const Entry& entry) {
    if (!IsExpired(entry)) visit(entry);
  });
}

void Database::ForEachInSlot(size_t slot, Visitor visit) const {
  table_->InSlot(slot).ForEach([&](const Entry& entry) {
    if (!IsExpired(entry)) visit(entry);
  });
}

uint64_t Database::ScanSlot(size_t slot, uint64_t cursor, Visitor visit) const {
  return table_->ScanSlot(slot, cursor, [&](const Entry& entry) {
    if (!IsExpired(entry)) visit(entry);
  });
}

const Entry* Database::PickRandom() {
  // A replica cannot remove what it finds expired, and that may be everything.
  constexpr int kTriesWithoutRemoving = 100;
  for (int tries = 0; tries < kTriesWithoutRemoving; tries += keyspace_.expiry_mode_ == ExpiryMode::kRemove ? 0 : 1) {
    const Entry* const entry = table_->Pick(keyspace_.random_);
    if (entry == nullptr || !IsExpired(*entry)) return entry;
    FindLive(Key(std::string(entry->key())));
  }
  return nullptr;
}

}  // namespace ketch
