#include "ketch/statistics/top_keys.h"

#include <algorithm>

namespace ketch {

void TopKeys::Add(std::string_view name, uint64_t weight) {
  name = name.substr(0, kLongestName);
  auto found = counters_.find(name);
  if (found == counters_.end()) {
    if (counters_.size() == kCapacity) DropLighterHalf();
    found = counters_.emplace(name, Counter{.head_start = highest_dropped_}).first;
  }
  found->second.weight += weight;
}

void TopKeys::DropLighterHalf() {
  std::vector<uint64_t> ranks;
  ranks.reserve(counters_.size());
  for (const auto& [name, counter] : counters_) ranks.push_back(counter.rank());
  const auto median = ranks.begin() + std::ssize(ranks) / 2;
  std::nth_element(ranks.begin(), median, ranks.end());
  highest_dropped_ = *median;
  std::erase_if(counters_, [&](const auto& each) { return each.second.rank() <= highest_dropped_; });
}

std::vector<TopKeys::Ranked> TopKeys::Heaviest(size_t most) const {
  std::vector<Ranked> ranked;
  ranked.reserve(counters_.size());
  for (const auto& [name, counter] : counters_) ranked.push_back({name, counter.weight});
  std::stable_sort(ranked.begin(), ranked.end(), [](const Ranked& a, const Ranked& b) { return a.weight > b.weight; });
  ranked.resize(std::min(most, ranked.size()));
  return ranked;
}

}  // namespace ketch
