// The dict beside the standard library's map and Abseil's. All three use the same hash function.

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <chrono>
#include <unordered_map>

#include <benchmark/benchmark.h>

#include "ketch/containers/keyed_node.h"
#include "keys.h"

namespace ketch {
namespace {

struct CounterNode : KeyedNode<CounterNode> {
  uint64_t value = 0;
};

struct SameHash {
  size_t operator()(const std::string& key) const { return HashKey(key); }
};

class KetchDict {
 public:
  void Prepare(size_t buckets, double load_factor) {
    dict_.Reserve(buckets);
    load_factor_ = load_factor;
  }
  void Insert(const std::string& key) { dict_.Insert(CounterNode::Make(key), HashKey(key), load_factor_); }
  uint64_t Find(const std::string& key) const { return dict_.Find(Key(key))->value; }
  size_t bucket_count() const { return dict_.bucket_count(); }

 private:
  Dict<CounterNode> dict_;
  double load_factor_ = 1;
};

template <typename Map>
class LibraryMap {
 public:
  void Prepare(size_t buckets, double load_factor) {
    map_.max_load_factor(static_cast<float>(load_factor));
    map_.rehash(buckets - 1);
  }
  void Insert(const std::string& key) { map_.emplace(key, 0); }
  uint64_t Find(const std::string& key) const { return map_.find(key)->second; }
  size_t bucket_count() const { return map_.bucket_count(); }

 private:
  Map map_;
};

using StandardMap = LibraryMap<std::unordered_map<std::string, uint64_t, SameHash>>;
using AbseilMap = LibraryMap<absl::flat_hash_map<std::string, uint64_t, SameHash>>;

// The argument is the load factor in percent. Abseil's open addressing grows at 87.5, as the counter shows.
template <typename Map>
void Lookup(benchmark::State& state) {
  constexpr size_t kBuckets = size_t{1} << 19;
  std::vector<std::string> keys = SequentialKeys(kBuckets * static_cast<size_t>(state.range(0)) / 100);
  Map map;
  map.Prepare(kBuckets, static_cast<double>(state.range(0)) / 100);
  for (const std::string& key : keys) map.Insert(key);
  std::shuffle(keys.begin(), keys.end(), Random(1));
  size_t next = 0;
  for ([[maybe_unused]] auto step : state) {
    benchmark::DoNotOptimize(map.Find(keys[next]));
    if (++next == keys.size()) next = 0;
  }
  state.counters["load_factor"] = static_cast<double>(keys.size()) / static_cast<double>(map.bucket_count());
}
BENCHMARK(Lookup<KetchDict>)->Arg(50)->Arg(75)->Arg(100)->Arg(500);
BENCHMARK(Lookup<StandardMap>)->Arg(50)->Arg(75)->Arg(100)->Arg(500);
BENCHMARK(Lookup<AbseilMap>)->Arg(50)->Arg(75)->Arg(100)->Arg(500);

template <typename Map>
void GrowToFourMillion(benchmark::State& state) {
  using SteadyClock = std::chrono::steady_clock;
  const std::vector<std::string> keys = SequentialKeys(4'000'000);
  Map map;
  SteadyClock::duration slowest{};
  for ([[maybe_unused]] auto step : state) {
    for (const std::string& key : keys) {
      const SteadyClock::time_point began = SteadyClock::now();
      map.Insert(key);
      slowest = std::max(slowest, SteadyClock::now() - began);
    }
  }
  state.counters["slowest_insert_ms"] = std::chrono::duration<double, std::milli>(slowest).count();
}
BENCHMARK(GrowToFourMillion<KetchDict>)->Iterations(1)->Unit(benchmark::kMillisecond);
BENCHMARK(GrowToFourMillion<StandardMap>)->Iterations(1)->Unit(benchmark::kMillisecond);
BENCHMARK(GrowToFourMillion<AbseilMap>)->Iterations(1)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace ketch
