#pragma once

#include <string>
#include <string_view>

#include "ketch/cluster/topology.h"

// A key in flight can outlast its source's role. By the time that it lands, the source's successor may have sent
// clients to the target for it, and the copy would replace their writes. So MIGRATE names its connection after its node
// and that node's epoch, and the target refuses a sender whose shard has had a later primary.
namespace ketch::cluster {

// For CLIENT SETNAME.
std::string SenderName(const Node& node);

// False for any other name of a client.
bool NamesDeposedSender(const Topology& topology, std::string_view client_name);

}  // namespace ketch::cluster
