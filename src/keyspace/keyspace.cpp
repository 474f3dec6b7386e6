#include "ketch/keyspace/keyspace.h"

#include <algorithm>
#include <string>
#include <utility>

#include "ketch/keyspace/snapshot_walk.h"

namespace ketch {
namespace {

// Handing a value to the helper thread costs about as much as freeing this many blocks.
constexpr size_t kMostAllocationsFreedOnLoop = 64;

constexpr size_t kSamplesForSize = 5;

std::shared_ptr<KeyTable> EmptyTableLike(const Database& database) {
  return std::make_shared<KeyTable>(database.table().layout());
}

}  // namespace

Keyspace::Keyspace(size_t database_count, const EncodingLimits& limits, const Clock& clock, Random& random,
                   Executor& disposer, KeyTable::Layout layout)
    : limits_(limits), clock_(clock), random_(random), disposer_(disposer) {
  databases_.reserve(database_count);
  for (size_t index = 0; index < database_count; ++index) databases_.emplace_back(*this, index, layout);
  UpdateTime();
}

size_t Keyspace::KeyCount() const {
  size_t count = 0;
  for (const Database& database : databases_) count += database.table().size();
  return count;
}

void Keyspace::UpdateTime() {
  precise_now_ = clock_.PreciseNow();
  now_ = std::chrono::floor<Milliseconds>(precise_now_);
  access_.set_time(now_);
}

ExpiryMode Keyspace::set_expiry_mode(ExpiryMode mode) {
  expiry_mode_ = expiry_paused_ && mode == ExpiryMode::kRemove ? ExpiryMode::kHide : mode;
  if (import_ != Import::kOff && mode == ExpiryMode::kRemove)
    expiry_mode_ = import_ == Import::kSourceRuns ? ExpiryMode::kIgnore : ExpiryMode::kHide;
  return std::exchange(unpaused_expiry_mode_, mode);
}

void Keyspace::set_import(Import import) {
  import_ = import;
  set_expiry_mode(unpaused_expiry_mode_);
}

void Keyspace::set_expiry_paused(bool paused) {
  expiry_paused_ = paused;
  set_expiry_mode(unpaused_expiry_mode_);
}

void Keyspace::RemoveExpired(const TimeSlice& slice) {
  constexpr size_t kSearchesPerClockRead = 16;
  if (next_due() > now_) return;
  std::string name;
  size_t searches = 0;
  Time next_due = kNever;
  for (size_t visited = 0; visited < databases_.size(); ++visited) {
    // Each slice begins where the last did not, so that one busy database cannot starve the others.
    Database& database = databases_[next_database_to_expire_++ % databases_.size()];
    KeyTable& table = *database.table_;
    while (table.next_due() <= now_) {
      if (Entry* const entry = table.FindDue(now_)) {
        name = entry->key();
        const Key key(name);
        // Fields that expire in a large hash can wait until a snapshot has saved it, which spares everyone the recall.
        if (snapshot_ != nullptr) snapshot_->Lend(database, key);
        if (!entry->lent() || entry->ExpiredAt(now_)) database.RemoveExpired(key, *entry);
      }
      if (++searches % kSearchesPerClockRead == 0 && slice.Over()) return;
    }
    next_due = std::min(next_due, table.next_due());
  }
  next_due_ = next_due;
}

bool Keyspace::Rehash(const TimeSlice& slice) {
  constexpr size_t kStepsPerClockRead = 32;
  for (Database& database : databases_) {
    while (database.table_->resizing()) {
      database.table_->Rehash(kStepsPerClockRead);
      if (slice.Over()) return true;
    }
  }
  return false;
}

void Keyspace::Flush(Database& database, Disposal disposal) {
  if (database.table().size() == 0) CountChanges();  // The command is logged all the same.
  Empty(database, disposal);
  for (KeyspaceListener* listener : listeners_) listener->OnTablesReplaced();
}

void Keyspace::FlushAll(Disposal disposal) {
  for (Database& database : std::span(databases_).subspan(1)) Empty(database, disposal);
  Flush(databases_.front(), disposal);
  if (on_flush_all_) on_flush_all_();
}

void Keyspace::Empty(Database& database, Disposal disposal) {
  std::shared_ptr<KeyTable> old = std::exchange(database.table_, EmptyTableLike(database));
  CountChanges(old->size());
  if (snapshot_ != nullptr) snapshot_->NoteDetached(*old);
  for (KeyspaceListener* listener : listeners_) listener->OnTableReplaced(database.index(), *old, database.table());
  if (disposal == Disposal::kInBackground) Dispose(std::move(old));
}

void Keyspace::Swap(Database& first, Database& second) {
  CountChanges();
  if (&first == &second) return;
  std::swap(first.table_, second.table_);
  for (KeyspaceListener* listener : listeners_) {
    listener->OnTableReplaced(first.index(), second.table(), first.table());
    listener->OnTableReplaced(second.index(), first.table(), second.table());
    listener->OnTablesReplaced();
  }
}

void Keyspace::TakeDataOf(Keyspace& other) {
  for (Database& database : databases_) {
    auto old = std::exchange(database.table_,
                             std::exchange(other.database(database.index()).table_, EmptyTableLike(database)));
    for (KeyspaceListener* listener : listeners_) listener->OnTableReplaced(database.index(), *old, database.table());
    Dispose(std::move(old));
  }
  next_due_ = other.next_due_;
  for (KeyspaceListener* listener : listeners_) listener->OnTablesReplaced();
}

std::unique_ptr<Keyspace> Keyspace::CreateSibling() const {
  auto sibling = std::make_unique<Keyspace>(databases_.size(), limits_, clock_, random_, disposer_,
                                            databases_.front().table().layout());
  sibling->access_.set_policy(access_.policy());
  return sibling;
}

void Keyspace::Dispose(OwnedEntry entry) {
  if (entry->lent()) return snapshot_->Keep(std::move(entry));
  if (entry->AllocationCount() <= kMostAllocationsFreedOnLoop) return;
  const size_t bytes = entry->MemoryUsage(kSamplesForSize);
  DisposeInBackground(std::move(entry), 1, bytes);
}

void Keyspace::Dispose(std::shared_ptr<KeyTable> table) {
  const size_t keys = table->size();
  if (table.use_count() > 1 || keys == 0) return;
  const size_t bytes = table->EstimateMemory(random_);
  DisposeInBackground(std::move(table), keys, bytes);
}

void Keyspace::DisposeInBackground(std::shared_ptr<void> garbage, size_t keys, size_t bytes) {
  disposal_stats_->pending_bytes += bytes;
  disposal_stats_->pending += keys;
  disposer_.Post([garbage = std::move(garbage), keys, bytes, stats = disposal_stats_]() mutable {
    garbage.reset();
    stats->pending_bytes -= bytes;
    stats->done += keys;
    stats->pending -= keys;
  });
}

}  // namespace ketch
