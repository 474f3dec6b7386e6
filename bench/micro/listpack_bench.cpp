#include <benchmark/benchmark.h>

#include "ketch/containers/listpack.h"
#include "keys.h"

namespace ketch {
namespace {

Listpack ListpackOf(const std::vector<std::string>& elements) {
  Listpack listpack;
  for (const std::string& element : elements) listpack.Append(element);
  return listpack;
}

void ListpackBuild(benchmark::State& state) {
  const std::vector<std::string> elements = SequentialKeys(static_cast<size_t>(state.range(0)));
  for ([[maybe_unused]] auto step : state) benchmark::DoNotOptimize(ListpackOf(elements));
}
BENCHMARK(ListpackBuild)->Arg(16)->Arg(128)->Arg(1024);

void ListpackFind(benchmark::State& state) {
  const std::vector<std::string> elements = SequentialKeys(static_cast<size_t>(state.range(0)));
  const Listpack listpack = ListpackOf(elements);
  Random random(1);
  for ([[maybe_unused]] auto step : state)
    benchmark::DoNotOptimize(listpack.Find(elements[random.Below(elements.size())]));
}
BENCHMARK(ListpackFind)->Arg(16)->Arg(128)->Arg(1024);

void ListpackValidate(benchmark::State& state) {
  const Listpack listpack = ListpackOf(SequentialKeys(static_cast<size_t>(state.range(0))));
  for ([[maybe_unused]] auto step : state) benchmark::DoNotOptimize(ListpackView::Validate(listpack.bytes()));
}
BENCHMARK(ListpackValidate)->Arg(16)->Arg(128)->Arg(1024);

}  // namespace
}  // namespace ketch
