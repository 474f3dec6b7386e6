#include "ketch/keyspace/evictor.h"

#include <algorithm>
#include <utility>

namespace ketch {
namespace {

using Order = EvictionPolicy::Order;

constexpr size_t kPoolSize = 16;

}  // namespace

void Evictor::set_policy(EvictionPolicy policy) {
  policy_ = policy;
  pool_.clear();
  keyspace_.listeners().SetAttached(*this, policy.order == Order::kLeastRecentlyModified);
}

void Evictor::OnKeyChanged(size_t database, Key key, ChangeKind /*kind*/) {
  if (Entry* const entry = keyspace_.database(database).table_->Find(key))
    entry->set_access(keyspace_.access().clock());
}

Evictor::Outcome Evictor::EvictOne(size_t samples) {
  Database* const database = policy_.order == Order::kNone ? nullptr : DrawDatabase();
  if (database == nullptr) return Outcome::kNothingToEvict;
  size_t seen = 0;
  for (size_t draws = 0; seen < samples && draws < 4 * samples; ++draws) {
    database->table().Sample(keyspace_.random(), policy_.only_with_deadline, [&](const Entry& entry) {
      if (!Eligible(entry)) return;
      ++seen;
      Consider(*database, entry);
    });
  }
  return EvictBest() ? Outcome::kEvicted : Outcome::kMissed;
}

size_t Evictor::EligibleKeys(const Database& database) const {
  return policy_.only_with_deadline ? database.table().deadline_count() : database.table().size();
}

// By its share of the keys, so that every key is as likely to be looked at as any other.
Database* Evictor::DrawDatabase() {
  size_t total = 0;
  for (const Database& database : keyspace_.databases()) total += EligibleKeys(database);
  size_t drawn = keyspace_.random().Below(total);
  for (Database& database : keyspace_.databases()) {
    if (drawn < EligibleKeys(database)) return &database;
    drawn -= EligibleKeys(database);
  }
  return nullptr;
}

uint64_t Evictor::Rank(const Entry& entry) {
  switch (policy_.order) {
    case Order::kLeastRecent:
    case Order::kLeastRecentlyModified:
      return static_cast<uint64_t>(keyspace_.access().IdleTime(entry).count());
    case Order::kLeastFrequent:
      return UINT8_MAX - keyspace_.access().Frequency(entry);
    case Order::kNearestDeadline:
      return static_cast<uint64_t>(UnixMilliseconds(kNever)) -
             static_cast<uint64_t>(UnixMilliseconds(entry.deadline().value_or(kNever)));
    default:
      return keyspace_.random().Next();
  }
}

void Evictor::Consider(const Database& database, const Entry& entry) {
  const uint64_t rank = Rank(entry);
  std::string key;
  if (pool_.size() == kPoolSize) {
    if (rank <= pool_.front().rank) return;
    key = std::move(pool_.front().key);  // For its memory.
    pool_.erase(pool_.begin());
  }
  key = entry.key();
  const auto place =
      std::partition_point(pool_.begin(), pool_.end(), [&](const Candidate& other) { return other.rank < rank; });
  pool_.insert(place, {rank, database.index(), std::move(key)});
}

bool Evictor::EvictBest() {
  while (!pool_.empty()) {
    const Candidate best = std::move(pool_.back());
    pool_.pop_back();
    Database& database = keyspace_.database(best.database);
    const Key key(best.key);
    const Entry* const entry = database.table().Find(key);

    // Since it was sampled the key may have gone, lost its deadline, or been used.
    if (entry == nullptr || !Eligible(*entry) || (policy_.order != Order::kRandom && Rank(*entry) < best.rank))
      continue;
    database.Evict(key);
    return true;
  }
  return false;
}

}  // namespace ketch
