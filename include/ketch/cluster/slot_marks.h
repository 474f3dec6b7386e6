#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "ketch/cluster/node_id.h"
#include "ketch/cluster/slot_set.h"

namespace ketch::cluster {

inline constexpr std::string_view kExportArrow = "->-";
inline constexpr std::string_view kImportArrow = "-<-";

// A primary's open slots as its replicas keep them, who may not know the node at the other end yet.
struct SlotMarks {
  using Ends = std::map<Slot, NodeId>;

  bool operator==(const SlotMarks&) const = default;
  bool empty() const { return migrating.empty() && importing.empty(); }

  // One word, such as "7-7->-id,32-63-<-id". It is empty if no slot is open.
  std::string ToText() const;
  static std::optional<SlotMarks> FromText(std::string_view text);

  Ends migrating;
  Ends importing;
};

}  // namespace ketch::cluster
