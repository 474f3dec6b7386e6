#include "ketch/containers/sampling.h"

#include <algorithm>

namespace ketch {

std::vector<size_t> SampleIndexes(size_t size, size_t count, Random& random) {
  count = std::min(count, size);
  std::vector<size_t> indexes;
  indexes.reserve(count);
  if (count >= size / 8) {
    for (size_t index = 0; indexes.size() < count; ++index) {
      if (random.Below(size - index) < count - indexes.size()) indexes.push_back(index);
    }
  }
  while (indexes.size() < count) {
    while (indexes.size() < count) indexes.push_back(random.Below(size));
    std::sort(indexes.begin(), indexes.end());
    indexes.erase(std::unique(indexes.begin(), indexes.end()), indexes.end());
  }
  return indexes;
}

size_t Extrapolate(size_t amount, size_t seen, size_t total) {
  return seen == 0 ? 0 : static_cast<size_t>(static_cast<__uint128_t>(amount) * total / seen);
}

}  // namespace ketch
