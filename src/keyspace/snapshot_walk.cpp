#include "ketch/keyspace/snapshot_walk.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace ketch {

SnapshotWalk::SnapshotWalk(Keyspace& keyspace, Sink& sink) : keyspace_(keyspace), sink_(&sink) {
  KETCH_ASSERT(keyspace_.snapshot_ == nullptr);
  keyspace_.snapshot_ = this;
  keyspace_.mark_ = !keyspace_.mark_;
  for (const Database& database : keyspace_.databases_) tables_.push_back(database.table_);
}

SnapshotWalk::~SnapshotWalk() {
  Abandon();
  Step(std::numeric_limits<size_t>::max());
  keyspace_.snapshot_ = nullptr;
}

void SnapshotWalk::Step(size_t buckets) {
  for (; buckets > 0 && !done(); --buckets) {
    cursor_ = tables_[current_]->Scan(cursor_, [this](Entry& entry) { Yield(current_, entry); });
    if (cursor_ == 0) keyspace_.Dispose(std::move(tables_[current_++]));
  }
}

void SnapshotWalk::BeforeChange(const KeyTable& table, Entry& entry) {
  if (entry.mark() == keyspace_.mark_) return;
  const auto held =
      std::find_if(tables_.begin(), tables_.end(), [&](const auto& each) { return each.get() == &table; });
  KETCH_ASSERT(held != tables_.end());
  Yield(static_cast<size_t>(held - tables_.begin()), entry);
}

void SnapshotWalk::Yield(size_t database, Entry& entry) {
  if (entry.mark() == keyspace_.mark_) return;
  entry.set_mark(keyspace_.mark_);
  if (sink_ != nullptr) sink_->Save(database, entry);
}

}  // namespace ketch
