#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace ketch {

// Finds the heaviest of any number of keys in bounded memory.
//
// It is the Space-Saving algorithm, in batches: when the table is full its lighter half goes, and a key that comes
// later is ranked as if it had been the heaviest of those. So a key that turns hot late still gets in, and one that has
// more than 2/kCapacity of all the weight is always there. That head start is never reported.
class TopKeys {
 public:
  static constexpr size_t kCapacity = 2048;
  static constexpr size_t kLongestName = 1024;  // Longer ones are cut.

  struct Ranked {
    std::string_view name;
    uint64_t weight;  // Since it last entered the table, so never too high.
  };

  void Add(std::string_view name, uint64_t weight);

  // The heaviest first. The names last until the next Add.
  std::vector<Ranked> Heaviest(size_t most) const;

 private:
  struct Counter {
    uint64_t rank() const { return head_start + weight; }

    uint64_t head_start = 0;
    uint64_t weight = 0;
  };

  void DropLighterHalf();

  std::map<std::string, Counter, std::less<>> counters_;
  uint64_t highest_dropped_ = 0;
};

}  // namespace ketch
