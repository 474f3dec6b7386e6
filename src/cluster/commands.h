#pragma once

#include <fmt/core.h>

#include "ketch/dispatch/call.h"
#include "ketch/dispatch/command_table.h"
#include "local_node.h"

namespace ketch::cluster {

// `node` is null if cluster mode is off. The first adds the container CLUSTER, to which the others add.
void AddQueryCommands(CommandTable& table, LocalNode* node);
void AddAdminCommands(CommandTable& table, LocalNode* node);
void AddFlushCommands(CommandTable& table, LocalNode* node);
void AddScanCommand(CommandTable& table, LocalNode* node);

// The first lines of CLUSTER INFO.
std::string HealthLines(const Member& member);

inline constexpr std::string_view kNoCluster = "ERR This instance has cluster support disabled";

// Makes a handler of a function that needs cluster mode.
template <void (*kHandler)(LocalNode&, Call&)>
void OnNode(Call& call) {
  auto* const node = static_cast<LocalNode*>(OwnerOf(call.command));
  if (node == nullptr) Fail(kNoCluster);
  kHandler(*node, call);
}

inline Slot TakeSlot(Call& call) {
  return static_cast<Slot>(call.args.TakeIntegerIn(0, kSlotCount - 1, "ERR Invalid or out of range slot"));
}

inline SlotRange TakeSlotRange(Call& call) {
  const Slot first = TakeSlot(call);
  const Slot last = TakeSlot(call);
  if (first > last) Fail(fmt::format("ERR start slot number {} is greater than end slot number {}", first, last));
  return {first, last};
}

inline void AddOnce(SlotSet& slots, Slot slot) {
  if (slots.Has(slot)) Fail(fmt::format("ERR Slot {} specified multiple times", slot));
  slots.Add(slot);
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
