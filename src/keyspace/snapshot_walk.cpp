#include "ketch/keyspace/snapshot_walk.h"

#include <algorithm>
#include <utility>

namespace ketch {
namespace {

// A value's estimated size if it is large, and otherwise 0. Saving one that is not takes a fraction of a millisecond.
size_t BytesIfLarge(const Entry& entry) {
  constexpr size_t kLargeBytes = size_t{256} << 10;
  constexpr size_t kSamples = 4;
  const size_t bytes = entry.packed() ? 0 : entry.MemoryUsage(kSamples);
  return bytes >= kLargeBytes ? bytes : 0;
}

}  // namespace

SnapshotWalk::SnapshotWalk(Keyspace& keyspace, Sink& sink) : keyspace_(keyspace), sink_(&sink) {
  KETCH_ASSERT(keyspace_.snapshot_ == nullptr);
  keyspace_.snapshot_ = this;
  for (const Database& database : keyspace_.databases_) {
    database.table_->FlipMark();
    parts_.push_back({database.table_, database.table_->size()});
  }
}

SnapshotWalk::~SnapshotWalk() {
  constexpr size_t kBucketsPerStep = 256;
  Abandon();
  while (!done()) Step(kBucketsPerStep);
  keyspace_.snapshot_ = nullptr;
}

void SnapshotWalk::Step(size_t buckets) {
  for (; current_ < parts_.size() && parts_[current_].unmarked == 0; ++current_, position_ = 0) {
    kept_bytes_ -= parts_[current_].kept_bytes;
    keyspace_.Dispose(std::move(parts_[current_].table));
  }
  if (current_ == parts_.size()) return;

  KeyTable& table = *parts_[current_].table;
  batch_.clear();
  position_ = table.Sweep(position_, buckets, [&](Entry& entry) {
    if (entry.mark() == table.mark()) return;
    entry.PrefetchValue();
    batch_.push_back(&entry);
  });
  for (Entry* const entry : batch_) Yield(current_, *entry);
}

void SnapshotWalk::Abandon() {
  sink_ = nullptr;
  while (!loans_.empty()) EndFirstLoan();
}

const Entry* SnapshotWalk::Lend(const Database& database, Key key) {
  KeyTable& table = *database.table_;
  Entry* const entry = table.Find(key);
  if (entry == nullptr || sink_ == nullptr) return nullptr;
  const bool unmarked = entry->mark() != table.mark();
  if (unmarked && BytesIfLarge(*entry) != 0) BeforeChange(table, *entry);
  return unmarked || entry->lent() ? entry : nullptr;
}

void SnapshotWalk::BeforeChange(const KeyTable& table, Entry& entry) {
  if (entry.mark() == table.mark()) return;
  const auto part = PartOf(table);
  KETCH_ASSERT(part != parts_.end());
  Yield(static_cast<size_t>(part - parts_.begin()), entry);
}

void SnapshotWalk::Recall(const Entry& entry) {
  const auto loan = LoanOf(entry);
  sink_->Save(loan->database, entry);
  End(loan);
}

void SnapshotWalk::Keep(OwnedEntry detached) {
  const auto loan = LoanOf(*detached);
  loan->detached = std::move(detached);
  kept_bytes_ += loan->bytes;
}

void SnapshotWalk::NoteDetached(KeyTable& table) {
  const auto part = PartOf(table);
  if (part == parts_.end()) return;
  part->kept_bytes = table.EstimateMemory(keyspace_.random_);
  kept_bytes_ += part->kept_bytes;
}

std::vector<SnapshotWalk::Part>::iterator SnapshotWalk::PartOf(const KeyTable& table) {
  return std::find_if(parts_.begin(), parts_.end(), [&](const Part& each) { return each.table.get() == &table; });
}

void SnapshotWalk::Yield(size_t database, Entry& entry) {
  Part& part = parts_[database];
  entry.set_mark(part.table->mark());
  --part.unmarked;
  if (sink_ == nullptr) return;
  const size_t bytes = BytesIfLarge(entry);
  if (bytes == 0) return sink_->Save(database, entry);
  entry.set_lent(true);
  loans_.push_back({database, &entry, bytes, part.table, nullptr});
}

// Most often the loan was made a moment ago, by the write handle that asks.
SnapshotWalk::Loans::iterator SnapshotWalk::LoanOf(const Entry& entry) {
  const auto loan =
      std::find_if(loans_.rbegin(), loans_.rend(), [&](const Loan& each) { return each.entry == &entry; });
  KETCH_ASSERT(loan != loans_.rend());
  return std::prev(loan.base());
}

void SnapshotWalk::End(const Loans::iterator& loan) {
  loan->entry->set_lent(false);
  if (loan->detached) {
    kept_bytes_ -= loan->bytes;
    keyspace_.Dispose(std::move(loan->detached));
  } else {
    loan->table->NoteDue(Key(loan->entry->key()), loan->entry->due());
    keyspace_.next_due_ = std::min(keyspace_.next_due_, loan->entry->due());
  }
  keyspace_.Dispose(std::move(loan->table));
  loans_.erase(loan);
}

}  // namespace ketch
