#include "ketch/config/setting.h"

#include <utility>

#include "ketch/base/spelling.h"
#include "ketch/base/text.h"
#include "setting_types.h"

namespace ketch {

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
  std::vector<std::string_view> names;
  for (const Setting& setting : AllSettings()) names.push_back(setting.name);
  return NearestName(name, names);
}

Settings::Settings() {
  for (const Setting& setting : AllSettings()) setting.type.parse(*this, setting.initial);
}

}  // namespace ketch
