#pragma once

#include <string_view>

#include "ketch/cluster/member.h"
#include "ketch/metrics/json_writer.h"

namespace ketch {

// Writes the cluster as this node sees it, for the status page. Nodes are referred to by their place in the layout, in
// which this one is first. The layout can be large and seldom changes, so it is left out if its tag is `known_layout`.
void WriteClusterAsJson(const cluster::Member& member, std::string_view run_id, std::string_view known_layout,
                        JsonWriter& json);

}  // namespace ketch
