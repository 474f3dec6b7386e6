#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "ketch/cluster/cluster.h"
#include "ketch/cluster/slot_set.h"
#include "ketch/dispatch/call.h"
#include "ketch/keyspace/key_table.h"
#include "ketch/statistics/command_meter.h"

namespace ketch::cluster {

// CLUSTER SLOT-STATS: what each slot holds, and what its commands have cost while cluster-slot-stats-enabled was on.
class SlotStats {
 public:
  explicit SlotStats(const Cluster::Services& services);

  // `served` are the slots of this node's shard.
  void Reply(Call& call, const SlotSet& served) const;

  void Reset();
  void Reset(Slot slot);

 private:
  enum class Metric : uint8_t { kKeys, kMemory, kTime, kBytesIn, kBytesOut };

  std::vector<Metric> EnabledMetrics() const;
  std::vector<Slot> TakeOrder(Call& call, const SlotSet& served) const;

  // One of `slot_count` slots that are measured together.
  uint64_t Measure(const KeyTable& table, Slot slot, size_t slot_count, Metric metric) const;

  void ApplySettings();

  const Settings& settings_;
  CommandMeter meter_;
  std::vector<CommandCost> costs_;  // By slot. It is empty while nothing is measured.
};

}  // namespace ketch::cluster
