#include "ketch/keyspace/key_writer.h"

#include <algorithm>

#include "ketch/keyspace/snapshot_walk.h"

namespace ketch {

KeyWriter::KeyWriter(Database& database, Key key, Entry* entry)
    : database_(database), keyspace_(database.keyspace_), key_(key), entry_(entry), existed_(entry != nullptr) {
  if (keyspace_.snapshot_ != nullptr && entry_ != nullptr) [[unlikely]] {
    keyspace_.snapshot_->BeforeChange(table(), *entry_);
  }
}

KeyWriter::KeyWriter(Database& database, Key key) : KeyWriter(database, key, database.FindLive(key)) {
  uncounted_ = true;
  if (entry_ != nullptr) {
    keyspace_.access_.Touch(*entry_);
  } else if (keyspace_.expiry_mode_ == ExpiryMode::kHide) [[unlikely]] {
    // A writable replica cannot go on hiding a key whose name its own client is about to use.
    if (Entry* const hidden = table().Find(key)) database.RemoveWhole(key, *hidden);
  }
}

void KeyWriter::SetString(std::string_view value, Deadline deadline) {
  const Deadline old_deadline = this->deadline();
  if (entry_ == nullptr || !entry_->OverwriteString(value, deadline)) {
    Put(Entry::CreateString(key_.name, value, deadline));
  } else if (deadline) {
    DeadlineMoved(*old_deadline, *deadline);
  }
}

void KeyWriter::Put(OwnedEntry entry) {
  KETCH_DEBUG_ASSERT(entry->key() == key_.name);
  entry->set_mark(table().mark());
  keyspace_.access_.Adopt(*entry, entry_);
  keyspace_.next_due_ = std::min(keyspace_.next_due_, entry->due());
  Entry* const old = std::exchange(entry_, entry.get());
  if (old != nullptr) return keyspace_.Dispose(table().Replace(*old, std::move(entry), key_));
  table().Insert(std::move(entry), key_, MaxLoadFactor());
}

void KeyWriter::Receive(OwnedEntry entry, Event event, FunctionRef<void()> declare_source) {
  const std::optional<ValueType> old_type = entry_ == nullptr ? std::nullopt : std::optional(entry_->type());
  Put(std::move(entry));
  existed_ = false;
  Changed();
  declare_source();
  Changed(event);
  if (old_type) AnnounceReplacement(*old_type, entry_->type());
}

[[gnu::always_inline]] inline double KeyWriter::MaxLoadFactor() const {
  // Moving entries between buckets would only make a snapshot meet them twice.
  constexpr double kLoadFactorDuringSnapshot = 5;
  if (keyspace_.snapshot_ != nullptr) return kLoadFactorDuringSnapshot;
  const double usual = keyspace_.limits_.dict_max_load_factor;
  if (!keyspace_.has_room_) return usual;

  const Dict<Entry>& dict = table().DictOf(key_);
  const auto size = static_cast<double>(dict.size());
  const double capacity = usual * static_cast<double>(dict.bucket_count());
  const bool may_wait = size >= capacity && size < DictCore::kMostOverload * capacity && !dict.resizing();
  return may_wait && !keyspace_.has_room_(2 * dict.TableMemory()) ? DictCore::kMostOverload * usual : usual;
}

// How many members the command will add is not known. If they are more than an eighth of those that are there, the
// table's growth is in proportion to them, as that of a small table always is.
void KeyWriter::CheckRoomForMembers() const {
  constexpr size_t kFewestBuckets = 4096;
  const DictCore* const dict = entry_->MemberDict();
  if (dict == nullptr || dict->bucket_count() < kFewestBuckets) return;
  const double capacity = keyspace_.limits_.dict_max_load_factor * static_cast<double>(dict->bucket_count());
  const bool nearly_full = 1.125 * static_cast<double>(dict->size()) >= capacity;
  dict->set_short_of_memory(nearly_full && !keyspace_.has_room_(2 * dict->TableMemory()));
}

void KeyWriter::RecallLoan() { keyspace_.snapshot_->Recall(*entry_); }

void KeyWriter::RemoveExpiredFields(std::span<const std::string_view> names, size_t stride) {
  Hash& hash = entry_->object<Hash>();
  const Time expired = database_.LatestExpiredDeadline();
  const size_t size_before = hash.size();
  std::vector<std::string> removed;
  for (size_t i = 0; i < names.size() && hash.next_due() <= expired; i += stride) {
    const std::optional<Hash::Field> field = hash.Find(names[i]);
    if (!field || field->deadline > expired) continue;
    if (keyspace_.removal_log_ != nullptr) keyspace_.removal_log_->FieldRemoved(database_.index(), key_.name, names[i]);
    if (wants_fields()) removed.emplace_back(names[i]);
    hash.Erase(names[i]);
  }
  if (hash.size() == size_before) return;
  keyspace_.stats_.expired_fields += size_before - hash.size();
  change_ = ChangeKind::kValue;  // Which is not the command's, and so is not counted.
  keyspace_.Announce(database_, key_.name, event::kHexpired);
  AnnounceExpiredFields(removed);
}

void KeyWriter::SetDeadline(Deadline deadline) {
  BeforeEdit();
  const Deadline old_deadline = entry_->deadline();
  if (deadline && old_deadline) {
    entry_->OverwriteDeadline(*deadline);
    DeadlineMoved(*old_deadline, *deadline);
  } else if (deadline || old_deadline) {
    Put(entry_->MoveTo(key_.name, deadline));
  }
}

void KeyWriter::DeadlineMoved(Time from, Time to) {
  table().DeadlineMoved(key_, from, to);
  keyspace_.next_due_ = std::min(keyspace_.next_due_, to);
}

void KeyWriter::NoteDue() {
  table().ExtrasChanged(*entry_);
  const Time due = entry_->due();
  table().NoteDue(key_, due);
  keyspace_.next_due_ = std::min(keyspace_.next_due_, due);
}

void KeyWriter::Delete() {
  entry_ = nullptr;
  keyspace_.Dispose(table().Extract(key_));
}

OwnedEntry KeyWriter::Take() {
  BeforeEdit();
  entry_ = nullptr;
  return table().Extract(key_);
}

void KeyWriter::ChangedBookkeeping(std::optional<Event> event, size_t count) {
  Count(count);
  Record(existed_ ? ChangeKind::kBookkeeping : ChangeKind::kValue);
  if (event) keyspace_.Announce(database_, key_.name, *event);
}

void KeyWriter::AnnounceReplacement(ValueType before, ValueType after) const {
  keyspace_.Announce(database_, key_.name, event::kOverwritten);
  if (before != after) keyspace_.Announce(database_, key_.name, event::kTypeChanged);
}

void KeyWriter::AnnounceFields(Event event, std::span<const std::string_view> names, size_t stride) const {
  std::vector<std::string_view> fields;
  for (size_t i = 0; i < names.size(); i += stride) fields.push_back(names[i]);
  keyspace_.field_listener_->OnFields(database_.index(), key_.name, event, fields);
}

void KeyWriter::AnnounceExpiredFields(const std::vector<std::string>& names) const {
  if (wants_fields()) AnnounceFields(event::kHexpired, std::vector<std::string_view>(names.begin(), names.end()));
}

void KeyWriter::AnnounceChange() const {
  for (KeyspaceListener* listener : keyspace_.listeners_) listener->OnKeyChanged(database_.index(), key_, *change_);
}

}  // namespace ketch
