#include "ketch/containers/dict.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "ketch/containers/dict_prefetcher.h"
#include "ketch/containers/keyed_node.h"
#include "ketch/containers/sampling.h"
#include "support/seeded_test.h"

namespace ketch {
namespace {

struct Node : KeyedNode<Node> {
  Time due() const { return deadline; }

  Time deadline = kNever;
};

// The fewest buckets whose table is mapped from the kernel.
constexpr size_t kMappedBuckets = ZeroedBlock::kChunkSize / sizeof(DictLink);

class DictTest : public SeededTest {
 protected:
  std::string RandomName(size_t names) { return std::to_string(random_.Below(names)); }

  void Put(const std::string& name, Time deadline = kNever) {
    OwnedNode<Node> node = Node::Make(name);
    node->deadline = deadline;
    const Key key(name);
    Node* const old = dict_.Find(key);
    ASSERT_EQ(old != nullptr, model_.contains(name));
    if (old == nullptr) {
      dict_.Insert(std::move(node), key.hash, load_factor_);
    } else {
      ASSERT_EQ(dict_.Replace(*old, std::move(node), key.hash)->deadline, model_[name]);
    }
    model_[name] = deadline;
  }

  void Fill(size_t count) {
    for (size_t number = 0; number < count; ++number) Put(std::to_string(number));
  }

  void Remove(const std::string& name) { ASSERT_EQ(dict_.Extract(Key(name)) != nullptr, model_.erase(name) == 1); }

  void ExpectSameAsModel() {
    std::unordered_map<std::string, Time> visited;
    dict_.ForEach([&](const Node& node) { EXPECT_TRUE(visited.emplace(node.key(), node.deadline).second); });
    EXPECT_EQ(dict_.size(), model_.size());
    EXPECT_TRUE(visited == model_);
  }

  // Each name must come up as often as the others, give or take six standard deviations.
  void ExpectEven(const std::map<std::string, int>& counts, double mean) {
    EXPECT_EQ(counts.size(), model_.size());
    for (const auto& [name, count] : counts) EXPECT_NEAR(count, mean, 6 * std::sqrt(mean)) << name;
  }

  Dict<Node> dict_;
  std::unordered_map<std::string, Time> model_;
  double load_factor_ = 1;
};

class DictAtLoadFactor : public DictTest, public testing::WithParamInterface<double> {
 protected:
  DictAtLoadFactor() { load_factor_ = GetParam(); }
};

INSTANTIATE_TEST_SUITE_P(, DictAtLoadFactor, testing::Values(0.75, 1, 5));

TEST_P(DictAtLoadFactor, BehavesAsAMapThroughGrowthAndShrinking) {
  for (const bool growing : {true, false, true, false}) {
    for (int step = 0; step < 3000 && !HasFailure(); ++step) {
      if (OneIn(50) != growing) {
        Put(RandomName(700), FromUnixMilliseconds(step));
      } else {
        Remove(RandomName(700));
      }
      if (dict_.resizing() && OneIn(40)) ExpectSameAsModel();
    }
    ExpectSameAsModel();
  }
}

TEST_P(DictAtLoadFactor, GrowsWhenTheLoadIsReached) {
  dict_.Reserve(64);
  const auto most = static_cast<size_t>(64 * load_factor_);
  Fill(most);
  EXPECT_EQ(dict_.bucket_count(), 64);
  Put("one more");
  EXPECT_EQ(dict_.bucket_count(), load_factor_ == 5 ? 1024 : 128);
}

TEST_P(DictAtLoadFactor, ScanMeetsEveryLastingKeyWhateverResizesHappen) {
  Fill(40);
  std::vector<std::string> passing;
  for (int round = 0; round < 6; ++round) {
    std::set<std::string> met;
    uint64_t cursor = 0;
    do {
      cursor = dict_.Scan(cursor, [&](const Node& node) { met.emplace(node.key()); });
      for (size_t burst = random_.Below(30); burst > 0; --burst) {
        if (round % 2 == 0 && passing.size() < 1000) {
          Put(passing.emplace_back("passing" + std::to_string(passing.size())));
        } else if (round % 2 == 1 && !passing.empty()) {
          Remove(passing.back());
          passing.pop_back();
        }
      }
    } while (cursor != 0);
    for (int number = 0; number < 40; ++number) ASSERT_TRUE(met.contains(std::to_string(number))) << round;
  }
}

TEST_F(DictTest, ShrinksBelowATenth) {
  dict_.Reserve(1024);
  Fill(104);
  Remove("0");
  EXPECT_EQ(dict_.bucket_count(), 1024);
  Remove("1");
  EXPECT_EQ(dict_.bucket_count(), 256);
}

TEST_F(DictTest, ScanMeetsEachKeyOnceWhileRehashIsPaused) {
  Fill(260);
  ASSERT_TRUE(dict_.resizing());
  const DictCore::RehashPause pause(dict_);
  std::multiset<std::string> met;
  uint64_t cursor = 0;
  do {
    cursor = dict_.Scan(cursor, [&](const Node& node) { met.emplace(node.key()); });
    Put("new" + RandomName(1000));
  } while (cursor != 0);
  for (int number = 0; number < 260; ++number) EXPECT_EQ(met.count(std::to_string(number)), 1);
}

TEST_F(DictTest, KeepsItsKeysThroughMappedTables) {
  const size_t mapped_before = ZeroedBlock::MappedBytes();
  dict_.Reserve(kMappedBuckets);
  load_factor_ = 500.0 / kMappedBuckets;
  // So low a load makes the table double, find itself sparse, and shrink out of mapped memory.
  size_t most_buckets = 0;
  for (int number = 0; dict_.resizing() || dict_.bucket_count() >= kMappedBuckets; ++number) {
    Put(std::to_string(number), FromUnixMilliseconds(number + 1));
    ASSERT_NE(dict_.Find(Key(RandomName(model_.size()))), nullptr);
    most_buckets = std::max(most_buckets, dict_.bucket_count());
    if (number % 1500 == 600) ExpectSameAsModel();
  }
  ExpectSameAsModel();
  EXPECT_EQ(most_buckets, 2 * kMappedBuckets);
  EXPECT_EQ(dict_.next_due(), FromUnixMilliseconds(1));
  EXPECT_EQ(ZeroedBlock::MappedBytes(), mapped_before);
}

TEST_F(DictTest, PicksEvenlyEvenInTheMiddleOfAResize) {
  EXPECT_EQ(dict_.Pick(random_), nullptr);
  Fill(36);
  ASSERT_TRUE(dict_.resizing());
  const DictCore::RehashPause pause(dict_);
  std::map<std::string, int> counts;
  for (int draw = 0; draw < 36 * 200; ++draw) ++counts[std::string(dict_.Pick(random_)->key())];
  ExpectEven(counts, 200);
}

TEST_F(DictTest, PicksFromANearlyEmptyTable) {
  dict_.Reserve(4096);
  Put("only");
  EXPECT_EQ(dict_.Pick(random_)->key(), "only");
}

TEST_F(DictTest, SamplesDifferentNodesEvenly) {
  dict_.Reserve(128);
  Fill(40);
  for (const size_t count : {4u, 20u, 50u}) {
    const size_t expected = std::min<size_t>(count, 40);
    std::map<std::string, int> counts;
    for (size_t round = 0; round < 40 * 80 / expected; ++round) {
      std::set<const Node*> sample;
      SampleNodes(dict_, count, random_, [&](const Node& node) {
        sample.insert(&node);
        ++counts[std::string(node.key())];
      });
      ASSERT_EQ(sample.size(), expected);
    }
    ExpectEven(counts, 80);
  }
}

TEST_F(DictTest, FindsExactlyTheNodesThatAreDue) {
  for (int64_t tick = 1; tick < 400 && !HasFailure(); ++tick) {
    for (int change = 0; change < (tick % 200 < 80 ? 20 : 1); ++change) {
      const std::string name = RandomName(2000);
      const Time deadline = OneIn(50) ? kNever : FromUnixMilliseconds(tick + static_cast<int64_t>(random_.Below(80)));
      if (Node* const node = dict_.Find(Key(name)); node != nullptr && OneIn(2)) {
        model_[name] = node->deadline = deadline;
        dict_.NoteDue(HashKey(name), deadline);
      } else {
        Put(name, deadline);
      }
    }
    const Time now = FromUnixMilliseconds(tick);
    while (dict_.next_due() <= now) {
      const Node* const node = dict_.FindDue(now);
      if (node == nullptr) continue;
      ASSERT_LE(node->deadline, now);
      Remove(std::string(node->key()));
    }
    const Time next_due = dict_.next_due();
    ASSERT_TRUE(std::all_of(model_.begin(), model_.end(), [&](const auto& pair) { return pair.second >= next_due; }));
  }
}

TEST_F(DictTest, PrefetcherReportsEveryWantedNodeWithItsLabel) {
  DictPrefetcher prefetcher;
  for (size_t size = 0; size < 300; size += 13) {
    for (size_t number = model_.size(); number < size; ++number) Put(std::to_string(number));
    std::vector<std::string> names;
    while (!prefetcher.full() && names.size() < DictPrefetcher::kCapacity) {
      names.push_back(RandomName(size + 10));
      prefetcher.Add(dict_, HashKey(names.back()), static_cast<uint32_t>(names.size() - 1));
    }
    const auto held =
        std::count_if(names.begin(), names.end(), [&](const auto& name) { return model_.contains(name); });
    int found = 0;
    prefetcher.Run(
        [&](const DictNode& node, uint32_t label) { found += static_cast<const Node&>(node).key() == names[label]; });
    // Another node with the same top bits of hash ends a walk early, about once in 65,536 steps.
    EXPECT_LE(found, held);
    EXPECT_GE(found + 1, held);
  }
}

}  // namespace
}  // namespace ketch
