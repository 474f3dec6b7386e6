#include "ketch/keyspace/hash_view.h"

#include <algorithm>

#include "ketch/containers/sampling.h"

namespace ketch {

void HashView::ForEach(Hash::Visitor visit) const {
  if (!may_hide()) return stored_->ForEach(visit);
  stored_->ForEach([&](const Hash::Field& field) {
    if (IsLive(field)) visit(field);
  });
}

uint64_t HashView::Scan(uint64_t cursor, Hash::Visitor visit) const {
  return stored_->Scan(cursor, [&](const Hash::Field& field) {
    if (IsLive(field)) visit(field);
  });
}

Hash::Field HashView::Pick(Random& random) const {
  constexpr int kDraws = 64;
  for (int draw = 0; draw < kDraws && live_.empty(); ++draw) {
    const Hash::Field field = stored_->Pick(random);
    if (IsLive(field)) return field;
  }
  if (live_.empty()) ForEach([&](const Hash::Field& field) { live_.push_back(field); });
  return live_[random.Below(live_.size())];
}

// A sample that is larger by the number of expired fields has enough live ones, and favours none of them.
void HashView::Sample(size_t count, Random& random, Hash::Visitor visit) const {
  const size_t expired = stored_->CountDue(expired_);
  if (expired == 0) return stored_->Sample(count, random, visit);
  std::vector<Hash::Field> drawn;
  stored_->Sample(std::min(count, size()) + expired, random, [&](const Hash::Field& field) {
    if (IsLive(field)) drawn.push_back(field);
  });
  for (const size_t index : SampleIndexes(drawn.size(), count, random)) visit(drawn[index]);
}

}  // namespace ketch
