#pragma once

#include <string>
#include <string_view>

#include "ketch/cluster/topology.h"

// A topology as text, in Redis's format: a line for each node, in CLUSTER NODES and in nodes.conf.
namespace ketch::cluster {

// A line of CLUSTER NODES, without its end. It shows the port for clients that connect with this `security`.
std::string DescribeNode(const Topology& topology, const Node& node, Security security, const Clock& clock);

std::string FormatNodesFile(const Topology& topology, const Clock& clock);

// Both throw OperatorError, which names the `source` and the line. They keep nothing that is only true for a moment:
// links, pings and health.
Topology ParseNodesFile(std::string_view text, std::string_view source);
Topology ParseClusterNodes(std::string_view text, std::string_view source);

}  // namespace ketch::cluster
