// The commands that delete the keys of slots: Valkey's CLUSTER FLUSHSLOT and Redis's TRIMSLOTS. Both also run outside a
// cluster when they come from a node's stream or AOF.

#include <string>
#include <vector>

#include <fmt/core.h>

#include "commands.h"
#include "keys.h"

namespace ketch::cluster {
namespace {

// The node whose client has sent the command, or null if the command is being replayed.
const LocalNode* NodeOfUser(const Call& call) {
  if (call.client.role == Client::Role::kReplay) return nullptr;
  const auto* const node = static_cast<const LocalNode*>(OwnerOf(call.command));
  if (node == nullptr) Fail(kNoCluster);
  return node;
}

// Neither server knows the other's command, so the change feed gets DELs.
void DeleteKeysOfSlots(Call& call, const SlotSet& slots) {
  call.StateNoEffect();
  for (Database& database : call.keyspace.databases()) {
    if (database.table().layout() == KeyTable::Layout::kDictPerSlot) {
      slots.ForEach([&](Slot slot) { DeleteKeys(call.feed(), database, KeysInSlot(database, slot, SIZE_MAX)); });
      continue;
    }
    std::vector<std::string> names;
    database.table().ForEach([&](const Entry& entry) {
      if (slots.Has(KeySlot(entry.key()))) names.emplace_back(entry.key());
    });
    DeleteKeys(call.feed(), database, names);
  }
  call.reply.Ok();
}

void FlushSlot(Call& call) {
  NodeOfUser(call);
  if (call.args.remaining() > 2) call.FailSubcommandSyntax();
  SlotSet slots;
  slots.Add(TakeSlot(call));
  if (!call.args.empty()) call.args.TakeEither("ASYNC", "SYNC");  // A large value is freed in the background anyway.
  DeleteKeysOfSlots(call, slots);
}

void TrimSlots(Call& call) {
  const LocalNode* const local = NodeOfUser(call);
  if (!call.args.TakeOption("RANGES")) Fail("ERR missing ranges argument");
  const auto ranges = call.args.Take<int64_t>();
  if (call.args.remaining() % 2 != 0 || ranges != static_cast<int64_t>(call.args.remaining() / 2))
    Fail("ERR invalid number of ranges");
  SlotSet slots;
  while (!call.args.empty()) {
    const auto [first, last] = TakeSlotRange(call);
    for (Slot slot = first; slot <= last; ++slot) AddOnce(slots, slot);
  }
  if (local != nullptr) {
    slots.ForEach([&topology = local->topology()](Slot slot) {
      if (topology.my_primary().slots.Has(slot) || topology.importing().contains(slot))
        Fail(fmt::format("ERR the slot {} is served by this node", slot));
    });
  }
  DeleteKeysOfSlots(call, slots);
}

constexpr Command kFlushCommands[] = {
    {.name = "cluster|flushslot",
     .syntax = "slot [ASYNC|SYNC]",
     .summary = "Deletes every key of a slot.",
     .arity = -3,
     .flags = kWrite | kAdmin | kNoAsyncLoading,
     .categories = category::kKeyspace,
     .run = FlushSlot},
};

constexpr Command kTrimCommand[] = {
    {.name = "trimslots",
     .syntax = "RANGES count first last [first last ...]",
     .summary = "Deletes the keys of slots that this node no longer serves.",
     .arity = -5,
     .flags = kWrite,
     .categories = category::kKeyspace | category::kDangerous,
     .run = TrimSlots},
};

}  // namespace

void AddFlushCommands(CommandTable& table, LocalNode* node) {
  table.Add(group::kCluster, kFlushCommands, node);
  table.Add(group::kServer, kTrimCommand, node);
}

}  // namespace ketch::cluster
