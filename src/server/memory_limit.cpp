#include "memory_limit.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ketch {
namespace {

constexpr Milliseconds kCheckPeriod(100);
constexpr size_t kEvictionsPerClockRead = 16;

AccessTracker::Measure MeasureFor(EvictionPolicy::Order order) {
  if (order == EvictionPolicy::Order::kLeastFrequent) return AccessTracker::Measure::kFrequency;
  if (order == EvictionPolicy::Order::kLeastRecent) return AccessTracker::Measure::kRecencyForEviction;
  if (order == EvictionPolicy::Order::kLeastRecentlyModified) return AccessTracker::Measure::kModification;
  return AccessTracker::Measure::kRecency;
}

}  // namespace

MemoryLimit::MemoryLimit(Config& config, Dispatcher& dispatcher, Info& info, Timers& timers, LatencyMonitor& latency,
                         std::function<size_t()> used, std::function<size_t()> uncounted)
    : Gate(Stage::kMemory),
      dispatcher_(dispatcher),
      keyspace_(dispatcher.keyspace()),
      settings_(config.settings()),
      latency_(latency),
      used_(std::move(used)),
      uncounted_(std::move(uncounted)),
      evictor_(keyspace_),
      timer_(timers, [this] { Tick(); }),
      pace_(dispatcher.clock()) {
  config.OnChange({"maxmemory", "maxmemory-policy", "lfu-log-factor", "lfu-decay-time"}, [this] { ApplySettings(); });
  config.OnChange({"maxmemory", "maxmemory-clients"}, [this] {
    for (const auto& [id, client] : dispatcher_.clients().all()) dispatcher_.clients().RecountMemory(*client);
  });
  info.Add(InfoSection::kMemory, [this](InfoWriter& out) {
    out.BytesField("maxmemory", settings_.maxmemory);
    out.Field("maxmemory_policy", FindSetting("maxmemory-policy")->type.format(settings_));
    out.Field("mem_not_counted_for_evict", uncounted_());
  });
  info.Add(InfoSection::kStats, [this](InfoWriter& out) {
    out.Counter("evicted_keys", keyspace_.stats().evicted_keys);
    out.Counter("total_eviction_exceeded_time",
                static_cast<uint64_t>((earlier_time_over_limit_ + TimeOverLimit()).count()));
    out.Field("current_eviction_exceeded_time", TimeOverLimit().count());
  });
  ApplySettings();
}

void MemoryLimit::ApplySettings() {
  evictor_.set_policy(settings_.maxmemory_policy);
  keyspace_.access().set_policy(
      {MeasureFor(settings_.maxmemory_policy.order), settings_.lfu_log_factor, settings_.lfu_decay_time});
  dispatcher_.gates().Set(*this, settings_.maxmemory != 0);
  const auto has_room = [this](size_t bytes) { return !may_evict() || CountedMemory() + bytes <= settings_.maxmemory; };
  keyspace_.set_room_check(settings_.maxmemory != 0 ? has_room : std::function<bool(size_t)>());
  dispatcher_.set_out_of_memory(false);
  interim_limit_ = 0;
  timer_.RunAfter({});
}

Gate::Verdict MemoryLimit::Check(Client& client, const Request& request, Origin origin) {
  // A transaction or script is judged as a whole, when it begins, and no key goes while it runs.
  if (origin != Origin::kClient || dispatcher_.clients().running() != nullptr) return Pass();
  if ((request.command->flags & (kReadOnly | kNoScript)) == kReadOnly) return Pass();

  const bool full = used_() > settings_.maxmemory && MakeRoom(client) == Result::kFull;
  dispatcher_.set_out_of_memory(full);
  return full && EffectiveFlags(client, request).AnyHas(kDenyOom) ? Refuse(kOutOfMemory) : Pass();
}

MemoryLimit::Result MemoryLimit::MakeRoom(Client& client) {
  dispatcher_.clients().RecountMemory(client);  // Earlier commands of this batch may have made its buffer grow.
  if (interim_limit_ != 0) return EvictDownTo(interim_limit_, std::nullopt);
  return EvictDownTo(settings_.maxmemory, WithTenacity(kSliceLength));
}

std::optional<Microseconds> MemoryLimit::WithTenacity(Microseconds slice) const {
  constexpr uint32_t kUsual = 10;
  constexpr uint32_t kUnbounded = 100;
  constexpr double kGrowthPerStep = 1.15;
  const uint32_t tenacity = settings_.maxmemory_eviction_tenacity;
  if (tenacity == kUnbounded) return std::nullopt;
  if (tenacity <= kUsual) return slice * tenacity / kUsual;
  return std::chrono::round<Microseconds>(slice * std::pow(kGrowthPerStep, tenacity - kUsual));
}

void MemoryLimit::Tick() {
  const Result result =
      settings_.maxmemory == 0 ? Result::kFits : EvictDownTo(settings_.maxmemory, WithTenacity(pace_.NextSlice()));
  pace_.EndSlice(result == Result::kSliceOver);
  if (result != Result::kSliceOver) interim_limit_ = 0;
  if (result == Result::kFits) {
    earlier_time_over_limit_ += TimeOverLimit();
    over_limit_since_.reset();
  } else if (!over_limit_since_) {
    over_limit_since_ = keyspace_.now();
  }
  if (result != Result::kSliceOver && settings_.maxmemory != 0) timer_.RunAfter(kCheckPeriod);
}

size_t MemoryLimit::CountedMemory() const {
  const size_t used = used_();
  return used - std::min(used, uncounted_());
}

// Where keys may not expire they may not be evicted either: on a replica, during a pause, and while loading.
bool MemoryLimit::may_evict() const { return keyspace_.expiry_mode() == ExpiryMode::kRemove; }

MemoryLimit::Result MemoryLimit::EvictDownTo(size_t target, std::optional<Microseconds> slice) {
  if (!may_evict()) return keyspace_.importing() && CountedMemory() > target ? Result::kFull : Result::kFits;

  std::optional<SteadyTime> began;  // Most calls evict a key or two, and never read the clock.
  Result result = Result::kFits;
  for (size_t round = 1; result == Result::kFits && CountedMemory() > target; ++round) {
    if (evictor_.EvictOne(settings_.maxmemory_samples) == Evictor::Outcome::kNothingToEvict) result = Result::kFull;
    if (round % kEvictionsPerClockRead != 0) continue;
    const SteadyTime now = dispatcher_.clock().SteadyNow();
    began = began.value_or(now);
    if (result == Result::kFits && slice && now - *began >= *slice) result = Result::kSliceOver;
  }
  if (began) latency_.Record("eviction-cycle", dispatcher_.clock().SteadyNow() - *began);
  if (result == Result::kSliceOver) {
    interim_limit_ = std::clamp(CountedMemory(), target, interim_limit_ != 0 ? interim_limit_ : SIZE_MAX);
    timer_.RunAfter(Microseconds(1));
  }
  return result;
}

Milliseconds MemoryLimit::TimeOverLimit() const {
  return keyspace_.now() - over_limit_since_.value_or(keyspace_.now());
}

}  // namespace ketch
