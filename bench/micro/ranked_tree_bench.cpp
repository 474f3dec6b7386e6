#include <benchmark/benchmark.h>

#include "ketch/containers/ranked_tree.h"
#include "keys.h"

namespace ketch {
namespace {

struct Ranking {
  explicit Ranking(int64_t size) {
    for (const std::string& key : SequentialKeys(static_cast<size_t>(size))) {
      ScoredNode& member = *members.emplace_back(ScoredNode::Make(key));
      member.score = random.Fraction();
      tree.Insert(member);
    }
  }
  ScoredNode& Draw() { return *members[random.Below(members.size())]; }

  Random random{1};
  std::vector<OwnedNode<ScoredNode>> members;
  RankedTree tree;
};

void TreeRank(benchmark::State& state) {
  Ranking ranking(state.range(0));
  for ([[maybe_unused]] auto step : state) benchmark::DoNotOptimize(ranking.tree.RankOf(ranking.Draw()));
}
BENCHMARK(TreeRank)->Arg(1000)->Arg(1'000'000);

void TreeRescore(benchmark::State& state) {
  Ranking ranking(state.range(0));
  for ([[maybe_unused]] auto step : state) {
    ScoredNode& member = ranking.Draw();
    ranking.tree.Erase(member);
    member.score = ranking.random.Fraction();
    ranking.tree.Insert(member);
  }
}
BENCHMARK(TreeRescore)->Arg(1000)->Arg(1'000'000);

}  // namespace
}  // namespace ketch
