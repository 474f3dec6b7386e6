#include "ketch/dispatch/info.h"

#include <algorithm>
#include <array>

#include "ketch/base/text.h"

namespace ketch {
namespace {

constexpr std::array<std::string_view, 13> kTitles = {
    "Server",  "Clients",      "Memory",     "Persistence",  "Stats",   "Replication", "CPU",
    "Modules", "Commandstats", "Errorstats", "Latencystats", "Cluster", "Keyspace"};

bool IsWanted(InfoSection section, Words names) {
  const auto named = [&](std::string_view wanted) {
    return std::any_of(names.begin(), names.end(),
                       [&](std::string_view name) { return EqualsIgnoreCase(name, wanted); });
  };
  const bool by_default = section != InfoSection::kCommandStats && section != InfoSection::kLatencyStats;
  return named(kTitles[static_cast<size_t>(section)]) || named("all") || named("everything") ||
         (by_default && (names.empty() || named("default")));
}

}  // namespace

void InfoWriter::BytesField(std::string_view name, size_t bytes) {
  Field(name, bytes);
  auto amount = static_cast<double>(bytes);
  std::string_view units = "BKMGTP";
  for (; amount >= 1024 && units.size() > 1; units.remove_prefix(1)) amount /= 1024;
  Field(Concat({name, "_human"}), fmt::format("{:.{}f}{}", amount, bytes < 1024 ? 0 : 2, units.front()));
}

std::string Info::Render(Words names) const {
  InfoWriter writer;
  for (size_t index = 0; index < kTitles.size(); ++index) {
    const auto section = static_cast<InfoSection>(index);
    if (!IsWanted(section, names)) continue;
    writer.text_ += Concat({writer.text_.empty() ? "" : "\r\n", "# ", kTitles[index], "\r\n"});
    for (const auto& [its_section, provider] : providers_) {
      if (its_section == section) provider(writer);
    }
  }
  return std::move(writer.text_);
}

}  // namespace ketch
