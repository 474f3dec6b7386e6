#include <cmath>

#include <benchmark/benchmark.h>

#include "ketch/hashing/crc64.h"
#include "ketch/hashing/key_slot.h"
#include "ketch/hashing/murmur2.h"
#include "ketch/hashing/siphash.h"
#include "keys.h"

namespace ketch {
namespace {

uint64_t Murmur(std::string_view bytes) { return MurmurHash2(bytes, 1); }
uint64_t Sip13(std::string_view bytes) { return SipHash<1, 3>::Of(bytes, {1, 2}); }
uint64_t Crc64Folded(std::string_view bytes) { return Crc64(bytes); }
uint64_t Crc64Tables(std::string_view bytes) { return PortableCrc64(bytes); }

template <auto kHash>
void HashSpeed(benchmark::State& state) {
  std::string bytes = Random(1).HexDigits(static_cast<size_t>(state.range(0)));
  for ([[maybe_unused]] auto step : state) {
    benchmark::DoNotOptimize(bytes.data());
    benchmark::DoNotOptimize(kHash(bytes));
  }
  state.SetBytesProcessed(state.iterations() * state.range(0));
}

// 1 - σ/mean of the bucket counts. With 1,024 keys to a bucket, a perfectly random function gives 1 - 1/32 = 0.969.
template <auto kHash, auto kMakeKeys>
void Uniformity(benchmark::State& state) {
  constexpr size_t kBuckets = 1024;
  constexpr size_t kMean = 1024;
  const std::vector<std::string> keys = kMakeKeys(kBuckets * kMean);
  std::vector<double> excess(kBuckets, -double{kMean});
  for ([[maybe_unused]] auto step : state) {
    for (const std::string& key : keys) ++excess[kHash(key) % kBuckets];
  }
  double squares = 0;
  for (const double each : excess) squares += each * each;
  state.counters["uniformity"] = 1 - std::sqrt(squares / kBuckets) / kMean;
}

#define KETCH_BENCHMARK_HASH(hash)                                           \
  BENCHMARK(HashSpeed<hash>)->Arg(8)->Arg(16)->Arg(64)->Arg(256)->Arg(4096); \
  BENCHMARK(Uniformity<hash, SequentialKeys>)->Iterations(1);                \
  BENCHMARK(Uniformity<hash, RandomKeys>)->Iterations(1)

KETCH_BENCHMARK_HASH(Murmur);
KETCH_BENCHMARK_HASH(Sip13);
KETCH_BENCHMARK_HASH(Crc64Folded);
KETCH_BENCHMARK_HASH(Crc64Tables);
KETCH_BENCHMARK_HASH(Crc16);

}  // namespace
}  // namespace ketch
