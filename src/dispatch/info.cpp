#include "ketch/dispatch/info.h"

#include <algorithm>
#include <array>

#include "ketch/base/text.h"

namespace ketch {
namespace {

constexpr std::array<std::string_view, 16> kTitles = {
    "Server",  "Clients", "Memory",       "Persistence", "Threads",      "Stats",   "Replication", "CPU",
    "Hotkeys", "Modules", "Commandstats", "Errorstats",  "Latencystats", "Cluster", "Keyspace",    "Keysizes"};

bool IsWanted(InfoSection section, Words names) {
  const auto named = [&](std::string_view wanted) {
    return std::any_of(names.begin(), names.end(),
                       [&](std::string_view name) { return EqualsIgnoreCase(name, wanted); });
  };
  const bool by_default = section != InfoSection::kCommandStats && section != InfoSection::kLatencyStats &&
                          section != InfoSection::kKeySizes;
  return named(kTitles[static_cast<size_t>(section)]) || named("all") || named("everything") ||
         (by_default && (names.empty() || named("default")));
}

}  // namespace

uint64_t InfoWriter::Counter(std::string_view name, uint64_t count) {
  counts_.emplace(name, count);
  const auto baseline = baselines_.find(name);
  const uint64_t rise = baseline == baselines_.end() ? count : count - std::min(count, baseline->second);
  Field(name, rise);
  return rise;
}

void InfoWriter::BytesField(std::string_view name, size_t bytes) {
  Field(name, bytes);
  auto amount = static_cast<double>(bytes);
  std::string_view units = "BKMGTP";
  for (; amount >= 1024 && units.size() > 1; units.remove_prefix(1)) amount /= 1024;
  Field(Concat({name, "_human"}), fmt::format("{:.{}f}{}", amount, bytes < 1024 ? 0 : 2, units.front()));
}

void Info::ResetCounters() {
  InfoWriter writer(baselines_);
  for (const auto& [section, provider] : providers_) provider(writer);
  baselines_ = std::move(writer.counts_);
  for (const auto& reset : resets_) reset();
}

std::string Info::Render(Words names) const {
  InfoWriter writer(baselines_);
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
