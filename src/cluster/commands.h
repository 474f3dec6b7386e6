#pragma once

#include "ketch/dispatch/call.h"
#include "ketch/dispatch/command_table.h"
#include "local_node.h"

namespace ketch::cluster {

// `node` is null if cluster mode is off. The first adds the container CLUSTER, to which the others add.
void AddQueryCommands(CommandTable& table, LocalNode* node);
void AddAdminCommands(CommandTable& table, LocalNode* node);

// Makes a handler of a function that needs cluster mode.
template <void (*kHandler)(LocalNode&, Call&)>
void OnNode(Call& call) {
  auto* const node = static_cast<LocalNode*>(OwnerOf(call.command));
  if (node == nullptr) Fail("ERR This instance has cluster support disabled");
  kHandler(*node, call);
}

// Ends the command with `error` and the word if no known node has that ID.
inline Node& TakeNode(const Topology& topology, Call& call, std::string_view error = "ERR Unknown node ") {
  const Bytes word = call.args.Take<Bytes>();
  const std::optional<NodeId> id = NodeId::Parse(word);
  Node* const node = id ? topology.Find(*id) : nullptr;
  if (node == nullptr) Fail(Concat({error, word}));
  return *node;
}

}  // namespace ketch::cluster
