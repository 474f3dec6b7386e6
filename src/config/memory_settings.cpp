#include <algorithm>

#include "setting_types.h"

namespace ketch::setting_types {
namespace {

SettingType Policy() {
  using enum EvictionPolicy::Order;
  static const Names names = {"volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl", "volatile-lrm",
                              "allkeys-lru",  "allkeys-lfu",  "allkeys-random",  "allkeys-lrm",  "noeviction"};
  static const std::vector<EvictionPolicy> policies = {{kLeastRecent, true},
                                                       {kLeastFrequent, true},
                                                       {kRandom, true},
                                                       {kNearestDeadline, true},
                                                       {kLeastRecentlyModified, true},
                                                       {kLeastRecent, false},
                                                       {kLeastFrequent, false},
                                                       {kRandom, false},
                                                       {kLeastRecentlyModified, false},
                                                       {kNone, false}};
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
       .help = "The most memory to use, apart from what INFO shows as mem_not_counted_for_evict. 0 means no limit."},
      {.name = "maxmemory-policy",
       .type = Policy(),
       .initial = "noeviction",
       .help = "What goes when memory is full: allkeys-lru, allkeys-lrm (least recently modified), allkeys-lfu, "
               "allkeys-random, or among keys with a deadline volatile-lru, volatile-lrm, volatile-lfu, "
               "volatile-random and volatile-ttl. Under noeviction writes are refused."},
      {.name = "maxmemory-samples",
       .type = Number(&Settings::maxmemory_samples, 1, 64),
       .initial = "5",
       .help = "How many keys are looked at for each one that is evicted."},
      {.name = "maxmemory-eviction-tenacity",
       .type = Number(&Settings::maxmemory_eviction_tenacity, 0, 100),
       .initial = "10",
       .help = "How long eviction may hold the loop when far more must go than one command has added: 50 microseconds "
               "for each step up to 10, 15% more for each step beyond, and at 100 until it is done."},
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
