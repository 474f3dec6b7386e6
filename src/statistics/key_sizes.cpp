#include "ketch/statistics/key_sizes.h"

#include <array>
#include <bit>
#include <map>
#include <string>
#include <vector>

#include "ketch/base/text.h"
#include "ketch/keyspace/visit_type.h"

namespace ketch {
namespace {

constexpr size_t kSampledKeys = 1000;

// By ValueType. Streams have none.
constexpr std::array<std::string_view, 5> kDistributionNames = {"strings_sizes", "lists_items", "sets_items",
                                                                "zsets_items", "hashes_items"};

size_t LengthOf(const Entry& entry) {
  return VisitType(entry.type(),
                   [&]<typename T>(std::type_identity<T>) -> size_t { return ViewOf<T>(&entry)->size(); });
}

std::string NameOfPower(size_t power) {
  std::string_view units = " KMGT";
  for (; power >= 1024; power /= 1024) units.remove_prefix(1);
  return Concat({std::to_string(power), Trim(units.substr(0, 1))});
}

}  // namespace

void WriteKeySizes(Keyspace& keyspace, InfoWriter& out) {
  for (const Database& database : keyspace.databases()) {
    const KeyTable& table = database.table();
    std::array<std::map<size_t, size_t>, kTypeNames.size()> counts;
    size_t seen = 0;
    const auto count = [&](const Entry& entry) {
      ++counts[static_cast<size_t>(entry.type())][std::bit_floor(LengthOf(entry))];
      ++seen;
    };
    if (table.size() <= kSampledKeys) table.ForEach(count);
    while (table.size() > kSampledKeys && seen < kSampledKeys) table.Sample(keyspace.random(), false, count);

    for (size_t type = 0; type < kDistributionNames.size(); ++type) {
      std::vector<std::string> parts;
      for (const auto& [power, found] : counts[type]) {
        parts.push_back(fmt::format("{}={}", NameOfPower(power), found * table.size() / seen));
      }
      if (!parts.empty())
        out.Field(fmt::format("db{}_distrib_{}", database.index(), kDistributionNames[type]), Join(parts, ","));
    }
  }
}

}  // namespace ketch
