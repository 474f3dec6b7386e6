#include "sender_name.h"

#include <algorithm>
#include <vector>

#include <fmt/core.h>

#include "ketch/base/numbers.h"

namespace ketch::cluster {
namespace {

constexpr std::string_view kSenderPrefix = "migrate:";

}  // namespace

std::string SenderName(const Node& node) {
  return fmt::format("{}{}:{}", kSenderPrefix, node.id.text(), node.config_epoch);
}

bool NamesDeposedSender(const Topology& topology, std::string_view client_name) {
  if (!client_name.starts_with(kSenderPrefix)) return false;
  const std::vector<std::string_view> parts = Split(client_name.substr(kSenderPrefix.size()), ':');
  if (parts.size() != 2) return false;
  const std::optional<NodeId> id = NodeId::Parse(parts[0]);
  const std::optional<uint64_t> epoch = ParseUnsigned(parts[1]);
  const Node* const sender = id ? topology.Find(*id) : nullptr;
  if (sender == nullptr || !epoch) return false;
  return std::any_of(topology.nodes().begin(), topology.nodes().end(), [&](const Node* other) {
    return other != sender && other->is_voter() && other->shard == sender->shard && other->config_epoch > *epoch;
  });
}

}  // namespace ketch::cluster
