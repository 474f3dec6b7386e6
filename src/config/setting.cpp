#include "ketch/config/setting.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "ketch/base/text.h"
#include "setting_types.h"

namespace ketch {
namespace {

size_t EditDistance(std::string_view from, std::string_view to) {
  std::vector<size_t> row(to.size() + 1);  // From what has been read of `from` to each prefix of `to`.
  std::iota(row.begin(), row.end(), size_t{0});
  for (const char c : from) {
    size_t diagonal = row[0]++;
    for (size_t i = 1; i < row.size(); ++i) {
      const size_t replacing = diagonal + (ToLower(c) == to[i - 1] ? 0 : 1);
      diagonal = std::exchange(row[i], std::min({replacing, row[i] + 1, row[i - 1] + 1}));
    }
  }
  return row.back();
}

}  // namespace

std::span<const Setting> AllSettings() {
  static const std::vector<Setting> all = [] {
    using namespace setting_types;
    std::vector<Setting> rows;
    for (const auto part : {
             ServerSettings,
             TlsSettings,
             AccessSettings,
             ProcessSettings,
             ClientSettings,
             DataSettings,
             MemorySettings,
             PersistenceSettings,
             ReplicationSettings,
             ClusterSettings,
             StatisticsSettings,
             ForeignSettings,
         }) {
      for (Setting& row : part()) rows.push_back(std::move(row));
    }
    return rows;
  }();
  return all;
}

const Setting* FindSetting(std::string_view name) {
  for (const Setting& setting : AllSettings()) {
    if (EqualsIgnoreCase(name, setting.name) || (!name.empty() && EqualsIgnoreCase(name, setting.alias)))
      return &setting;
  }
  return nullptr;
}

std::string_view NearestSettingName(std::string_view name) {
  const auto nearer = [&](const Setting& a, const Setting& b) {
    return EditDistance(name, a.name) < EditDistance(name, b.name);
  };
  return std::min_element(AllSettings().begin(), AllSettings().end(), nearer)->name;
}

Settings::Settings() {
  for (const Setting& setting : AllSettings()) setting.type.parse(*this, setting.initial);
}

}  // namespace ketch
