#include "ketch/cluster/slot_marks.h"

#include <algorithm>
#include <iterator>

#include <fmt/core.h>

#include "ketch/base/numbers.h"

namespace ketch::cluster {
namespace {

void AppendRuns(std::string& text, const SlotMarks::Ends& ends, std::string_view arrow) {
  const auto ends_run = [](const auto& one, const auto& next) {
    return next.first != one.first + 1 || next.second != one.second;
  };
  for (auto first = ends.begin(); first != ends.end();) {
    auto last = std::adjacent_find(first, ends.end(), ends_run);
    if (last == ends.end()) --last;
    text += fmt::format("{}{}-{}{}{}", text.empty() ? "" : ",", first->first, last->first, arrow, last->second.text());
    first = std::next(last);
  }
}

}  // namespace

std::string SlotMarks::ToText() const {
  std::string text;
  AppendRuns(text, migrating, kExportArrow);
  AppendRuns(text, importing, kImportArrow);
  return text;
}

std::optional<SlotMarks> SlotMarks::FromText(std::string_view text) {
  SlotMarks marks;
  if (text.empty()) return marks;
  for (const std::string_view run : Split(text, ',')) {
    const size_t dash = run.find('-');
    const size_t arrow = std::min(run.find(kExportArrow), run.find(kImportArrow));
    if (arrow == std::string_view::npos || dash == arrow) return std::nullopt;
    const std::optional<uint64_t> first = ParseUnsigned(run.substr(0, dash));
    const std::optional<uint64_t> last = ParseUnsigned(run.substr(dash + 1, arrow - dash - 1));
    const std::optional<NodeId> end = NodeId::Parse(run.substr(arrow + kExportArrow.size()));
    if (!first || !last || !end || *first > *last || *last >= kSlotCount) return std::nullopt;
    Ends& ends = run.substr(arrow).starts_with(kExportArrow) ? marks.migrating : marks.importing;
    for (Slot slot = *first; slot <= *last; ++slot) {
      if (!ends.emplace(slot, *end).second) return std::nullopt;
    }
  }
  return marks;
}

}  // namespace ketch::cluster
