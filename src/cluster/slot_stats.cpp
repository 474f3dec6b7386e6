#include "slot_stats.h"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include <fmt/core.h>

#include "commands.h"
#include "ketch/config/settings.h"

namespace ketch::cluster {
namespace {

constexpr std::array<std::string_view, 5> kMetricNames = {"key-count", "memory-bytes", "cpu-usec", "network-bytes-in",
                                                          "network-bytes-out"};

// Keeping a sum for each slot would slow every write. So memory is worked out on demand, from about this many keys in
// all: the fewer slots are asked for, the more exact it is.
constexpr size_t kKeysWeighedPerCall = size_t{1} << 16;

uint64_t EstimateSlotMemory(const Dict<Entry>& dict, size_t most_keys) {
  constexpr size_t kElementsOfEach = 5;
  if (dict.empty()) return 0;
  size_t keys = 0;
  size_t bytes = 0;
  uint64_t cursor = 0;
  do {
    cursor = dict.Scan(cursor, [&](const Entry& entry) {
      ++keys;
      bytes += entry.MemoryUsage(kElementsOfEach) + sizeof(DictLink);
    });
  } while (cursor != 0 && keys < most_keys);
  return bytes * dict.size() / keys;
}

std::vector<Slot> TakeServedRange(Call& call, const SlotSet& served) {
  const Slot first = TakeSlot(call);
  const Slot last = TakeSlot(call);
  if (first > last) Fail(fmt::format("ERR Start slot number {} is greater than end slot number {}", first, last));
  std::vector<Slot> slots;
  for (Slot slot = first; slot <= last; ++slot) {
    if (served.Has(slot)) slots.push_back(slot);
  }
  return slots;
}

struct Ranking {
  size_t limit = kSlotCount;
  bool ascending = false;
};

Ranking TakeRanking(Arguments& args) {
  Ranking ranking;
  bool limited = false;
  bool directed = false;
  while (!args.empty()) {
    const bool is_limit = args.TakeOption("LIMIT", 1);
    if (is_limit) {
      ranking.limit = static_cast<size_t>(
          args.TakeIntegerIn(1, kSlotCount, "ERR Limit has to lie in between 1 and 16384 (maximum number of slots)."));
    } else {
      ranking.ascending = args.TakeEither("ASC", "DESC");
    }
    if (std::exchange(is_limit ? limited : directed, true))
      Fail("ERR Multiple filters of the same type are disallowed.");
  }
  return ranking;
}

}  // namespace

SlotStats::SlotStats(const Cluster::Services& services)
    : settings_(services.config.settings()),
      meter_(services.command_listeners, services.clock,
             [this](Words words, const KeyPositions& keys, const CommandCost& cost) {
               costs_[KeySlot(words[keys.front().index])] += cost;
             }) {
  services.config.OnChange({"cluster-slot-stats-enabled"}, [this] { ApplySettings(); });
  ApplySettings();
}

void SlotStats::ApplySettings() {
  const bool measures = settings_.cluster_slot_stats.time || settings_.cluster_slot_stats.traffic;
  meter_.Switch(measures);
  costs_.resize(measures ? kSlotCount : 0);
  costs_.shrink_to_fit();
}

void SlotStats::Reset() { std::fill(costs_.begin(), costs_.end(), CommandCost()); }

void SlotStats::Reset(Slot slot) {
  if (!costs_.empty()) costs_[slot] = {};
}

std::vector<SlotStats::Metric> SlotStats::EnabledMetrics() const {
  const SlotMetrics& enabled = settings_.cluster_slot_stats;
  std::vector<Metric> metrics = {Metric::kKeys};
  if (enabled.memory) metrics.push_back(Metric::kMemory);
  if (enabled.time) metrics.push_back(Metric::kTime);
  if (enabled.traffic) metrics.insert(metrics.end(), {Metric::kBytesIn, Metric::kBytesOut});
  return metrics;
}

uint64_t SlotStats::Measure(const KeyTable& table, Slot slot, size_t slot_count, Metric metric) const {
  switch (metric) {
    case Metric::kKeys:
      return table.InSlot(slot).size();
    case Metric::kMemory:
      return EstimateSlotMemory(table.InSlot(slot), kKeysWeighedPerCall / slot_count);
    case Metric::kTime:
      return costs_[slot].microseconds();
    default:
      return metric == Metric::kBytesIn ? costs_[slot].bytes_in : costs_[slot].bytes_out;
  }
}

std::vector<Slot> SlotStats::TakeOrder(Call& call, const SlotSet& served) const {
  const Bytes name = call.args.Take<Bytes>();
  const std::vector<Metric> metrics = EnabledMetrics();
  const auto metric = std::find_if(metrics.begin(), metrics.end(), [&](Metric each) {
    return EqualsIgnoreCase(name, kMetricNames[static_cast<size_t>(each)]);
  });
  if (metric == metrics.end()) Fail("ERR Unrecognized sort metric for ORDERBY.");
  const Ranking ranking = TakeRanking(call.args);

  std::vector<Slot> slots;
  served.ForEach([&](Slot slot) { slots.push_back(slot); });
  std::vector<uint64_t> amounts(kSlotCount);
  const auto sort = [&] {
    for (const Slot slot : slots) amounts[slot] = Measure(call.db.table(), slot, slots.size(), *metric);
    std::stable_sort(slots.begin(), slots.end(), [&](Slot a, Slot b) {
      return ranking.ascending ? amounts[a] < amounts[b] : amounts[a] > amounts[b];
    });
  };
  sort();
  if (ranking.limit >= slots.size()) return slots;
  slots.resize(ranking.limit);
  if (*metric == Metric::kMemory) sort();  // The reply has closer estimates for these few.
  return slots;
}

void SlotStats::Reply(Call& call, const SlotSet& served) const {
  const bool by_range = call.args.remaining() == 3 && call.args.TakeOption("SLOTSRANGE");
  if (!by_range && !call.args.TakeOption("ORDERBY")) call.FailSubcommandSyntax();
  const std::vector<Slot> slots = by_range ? TakeServedRange(call, served) : TakeOrder(call, served);
  const std::vector<Metric> metrics = EnabledMetrics();
  call.reply.Array(slots.size());
  for (const Slot slot : slots) {
    call.reply.Array(2);
    call.reply.Integer(slot);
    call.reply.Map(metrics.size());
    for (const Metric metric : metrics) {
      call.reply.Bulk(kMetricNames[static_cast<size_t>(metric)]);
      call.reply.Integer(Measure(call.db.table(), slot, slots.size(), metric));
    }
  }
}

}  // namespace ketch::cluster
