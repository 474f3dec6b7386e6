#include <algorithm>

#include "setting_types.h"

namespace ketch::setting_types {
namespace {

SettingType Policy() {
  using enum EvictionPolicy::Order;
  static const Names names = {"volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl",
                              "allkeys-lru",  "allkeys-lfu",  "allkeys-random",  "noeviction"};
  static const std::vector<EvictionPolicy> policies = {
      {kLeastRecent, true},  {kLeastFrequent, true},  {kRandom, true},  {kNearestDeadline, true},
      {kLeastRecent, false}, {kLeastFrequent, false}, {kRandom, false}, {kNone, false}};
  const auto format = [](const Settings& all) {
    const auto found = std::find(policies.begin(), policies.end(), all.maxmemory_policy);
    return std::string(names[static_cast<size_t>(found - policies.begin())]);
  };
  return {[](Settings& all, std::string_view text) { all.maxmemory_policy = policies[ParseChoice(text, names)]; },
          format, DescribeChoice(names)};
}

}  // namespace

std::vector<Setting> MemorySettings() {
  return {
      {.name = "maxmemory",
       .type = Bytes(&Settings::maxmemory),
       .initial = "0",
       .help = "The most memory to use, apart from what waits to reach the disk or replicas. 0 means no limit."},
      {.name = "maxmemory-policy",
       .type = Policy(),
       .initial = "noeviction",
       .help = "What goes when memory is full: allkeys-lru, allkeys-lfu, allkeys-random, or among keys with a deadline "
               "volatile-lru, volatile-lfu, volatile-random and volatile-ttl. Under noeviction writes are refused."},
      {.name = "maxmemory-samples",
       .type = Number(&Settings::maxmemory_samples, 1, 64),
       .initial = "5",
       .help = "How many keys are looked at for each one that is evicted."},
      {.name = "lfu-log-factor",
       .type = Number(&Settings::lfu_log_factor, 0, kInt32Maximum),
       .initial = "10",
       .help = "The higher this is, the more uses it takes to raise a key's frequency by one."},
      {.name = "lfu-decay-time",
       .type = Number(&Settings::lfu_decay_time, 0, kInt32Maximum),
       .initial = "1",
       .help = "An idle key's frequency falls by one in this many minutes, or with 0 never."},
      {.name = "lazyfree-lazy-user-flush",
       .type = YesOrNo(&Settings::lazyfree_lazy_user_flush),
       .initial = "no",
       .help = "Whether FLUSHDB and FLUSHALL are ASYNC unless they say SYNC."},
  };
}

}  // namespace ketch::setting_types
