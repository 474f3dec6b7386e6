#include "ketch/cluster/member.h"

#include <algorithm>

#include "cluster/simulation.h"
#include "support/seeded_test.h"

namespace ketch::cluster {
namespace {

constexpr Milliseconds kTimeout(1000);

class Members : public SeededTest {
 protected:
  Simulation& Start(size_t count, size_t primaries, Milliseconds timeout = kTimeout) {
    timeout_ = timeout;
    simulation_.emplace(count, primaries, timeout, random_);
    EXPECT_TRUE(primaries == 0 || ComeToAgree());
    return *simulation_;
  }
  bool Eventually(const std::function<bool()>& done) { return simulation_->RunUntil(done, 40 * timeout_); }
  bool ComeToAgree() {
    return Eventually([&] { return simulation_->Agreed(); });
  }

  // What CLUSTER REBALANCE does, if the two know each other well enough.
  void MoveSlot(size_t from, size_t to) {
    Simulation& sim = *simulation_;
    if (from == to || !sim[from].member || !sim[to].member) return;
    const Node& source = sim[from].self();
    if (source.slot_count < 2 || !sim[to].self().is_voter() || sim.View(from, to)->replica) return;
    const Slot slot = source.slots.Ranges().front().first;
    if (sim[to].member->topology().owner(slot) != sim.View(to, from)) return;
    if (sim[to].member->topology().current_epoch() < source.config_epoch) return;
    if (sim[to].self().config_epoch == source.config_epoch) return;
    sim.Order(to, [&](Member& member) {
      member.OpenForImport(slot, *sim.View(to, from));
      member.HandOver(slot, *sim.View(to, to));
    });
    sim.Order(from, [&](Member& member) { member.HandOver(slot, *sim.View(from, to)); });
  }

  void DoSomethingNasty() {
    Simulation& sim = *simulation_;
    const size_t victim = random_.Below(sim.size());
    switch (random_.Below(8)) {
      case 0:
        return sim.Restart(victim);
      case 1:
        for (size_t index = 0; index < sim.size(); ++index) sim.SetSide(index, OneIn(3) ? 1 : 0);
        return;
      case 2:
        return sim.SetSide(victim, 2);
      case 3:
        return sim.Heal();
      case 4:
        return sim.set_longest_delay(OneIn(2) ? Milliseconds(5) : timeout_ / 2);
      case 5:
        for (size_t to = 0; to < sim.size(); ++to) MoveSlot(victim, to);
        return;
      case 6:
        // All replicas at once, so that they compete.
        for (size_t index = 0; index < sim.size(); ++index) {
          if (!sim[index].member || !sim[index].self().replica) continue;
          sim.Order(index, [](Member& member) { member.FailOver(FailoverMode::kForce); });
        }
        return;
      default:
        return sim.Crash(victim);
    }
  }

  void HealAndExpectAgreement() {
    simulation_->set_longest_delay(Milliseconds(5));
    simulation_->Heal();
    EXPECT_TRUE(ComeToAgree());
  }

  std::optional<Simulation> simulation_;
  Milliseconds timeout_{};
};

TEST_F(Members, OfSmallClustersNeverElectTwoAndAgreeOnceHealed) {
  size_t elections = 0;
  for (const auto& [count, primaries] : {std::pair{3, 3}, {3, 1}, {6, 3}, {9, 3}, {12, 5}}) {
    SCOPED_TRACE(count);
    Simulation& sim = Start(count, primaries);
    for (int round = 0; round < 25; ++round) {
      DoSomethingNasty();
      sim.RunFor(Milliseconds(random_.Below(2500)));
    }
    HealAndExpectAgreement();
    elections += sim.elections_won();
  }
  EXPECT_GE(elections, 3);
}

TEST_F(Members, OfALargeClusterNeverElectTwoAndAgreeOnceHealed) {
#ifdef NDEBUG
  constexpr size_t kCount = 100;
#else
  constexpr size_t kCount = 27;  // Traffic grows with the square, and this build is not optimised.
#endif
  Simulation& sim = Start(kCount, kCount / 3, Seconds(15));
  sim.set_longest_delay(Milliseconds(300));
  sim.Crash(0);
  sim.Crash(1);
  for (size_t fault = 0; fault < kCount / 10; ++fault) sim.SetSide(random_.Below(kCount), 1);
  EXPECT_TRUE(Eventually([&] { return sim.elections_won() > 0; }));
  for (int fault = 0; fault < 4; ++fault) {
    DoSomethingNasty();
    sim.RunFor(Seconds(4));
  }
  HealAndExpectAgreement();
}

TEST_F(Members, WhoMeetOneNodeLearnOfAllAndTakeDistinctEpochs) {
  Simulation& sim = Start(8, 0);
  for (size_t index = 1; index < sim.size(); ++index) {
    sim.Order(index, [&](Member& member) { member.Meet({"10.0.0.1", 1, 0, 10001}); });
  }
  EXPECT_TRUE(Eventually([&] {
    std::set<uint64_t> epochs;
    for (size_t index = 0; index < sim.size(); ++index) {
      if (sim[index].member->topology().nodes().size() == sim.size()) epochs.insert(sim[index].self().config_epoch);
    }
    return epochs.size() == sim.size();
  }));
}

TEST_F(Members, ElectTheReplicaWithTheMostDataAndTheOthersFollowIt) {
  Simulation& sim = Start(9, 3);
  sim[6].data_offset = 2;
  sim.RunFor(kTimeout);
  sim.Crash(0);
  ASSERT_TRUE(ComeToAgree());
  EXPECT_TRUE(sim[6].self().is_voter());
  HealAndExpectAgreement();
  EXPECT_EQ(sim[0].self().primary, sim.View(0, 6));
  EXPECT_EQ(sim[3].self().primary, sim.View(3, 6));
}

TEST_F(Members, WhoHaveJustWonDoNotVoteForARivalInTheSameEpoch) {
  Simulation& sim = Start(6, 3);
  for (const size_t index : {2, 4}) sim.SetSide(index, 1);
  for (const size_t index : {3, 4}) sim.Order(index, [](Member& member) { member.FailOver(FailoverMode::kForce); });
  sim.RunFor(kTimeout / 4);
  sim.Heal();
  sim.RunFor(kTimeout);
  EXPECT_EQ(sim.elections_won(), 1);
}

TEST_F(Members, InAMinorityStopServingAndElectNobody) {
  Simulation& sim = Start(6, 3);
  for (const size_t index : {0, 3, 4, 5}) sim.SetSide(index, 1);
  sim.RunFor(2 * kTimeout);
  EXPECT_FALSE(sim[0].member->cluster_up());
  sim.RunFor(10 * kTimeout);
  EXPECT_EQ(sim.elections_won(), 0);
}

TEST_F(Members, DoNotServeAfterARestartUntilTheyHaveHeardAMajority) {
  Simulation& sim = Start(3, 3, Seconds(15));
  sim.SetSide(0, 1);
  sim.Restart(0);
  EXPECT_FALSE(sim.RunUntil([&] { return sim[0].member->cluster_up(); }, Seconds(30)));
}

TEST_F(Members, WithOldDataOrToldNotToDoNotStandUnlessForced) {
  Simulation& sim = Start(9, 3);
  sim[3].settings.cluster_replica_no_failover = true;
  sim[6].settings.cluster_replica_validity_factor = 10;
  sim[6].in_step = SteadyTime() - Seconds(60);
  sim.Crash(0);
  sim.RunFor(10 * kTimeout);
  EXPECT_EQ(sim.elections_won(), 0);
  sim.Order(6, [](Member& member) { member.FailOver(FailoverMode::kForce); });
  EXPECT_TRUE(ComeToAgree());
}

TEST_F(Members, FailOverByHandOnlyOnceTheReplicaHasCaughtUp) {
  Simulation& sim = Start(6, 3);
  sim[0].data_offset = 5;
  sim.Order(3, [](Member& member) { member.FailOver(FailoverMode::kCoordinated); });
  sim.RunFor(2 * kTimeout);
  EXPECT_TRUE(sim[0].member->writes_paused());
  EXPECT_EQ(sim.elections_won(), 0);
  sim[3].data_offset = 5;
  sim.RunFor(kTimeout / 2);
  EXPECT_EQ(sim[0].self().primary, sim.View(0, 3));
  EXPECT_FALSE(sim[0].member->writes_paused());
}

TEST_F(Members, TakeWritesAgainIfTheReplicaNeverCatchesUp) {
  Simulation& sim = Start(6, 3);
  sim[0].data_offset = 5;
  sim.Order(3, [](Member& member) { member.FailOver(FailoverMode::kCoordinated); });
  ASSERT_TRUE(Eventually([&] { return sim[0].member->writes_paused(); }));
  EXPECT_TRUE(Eventually([&] { return !sim[0].member->writes_paused(); }));
  EXPECT_EQ(sim.elections_won(), 0);
}

TEST_F(Members, TakeOverWithoutAMajorityWhenToldTo) {
  Simulation& sim = Start(4, 2);
  sim.Crash(0);
  sim.Order(2, [](Member& member) { member.FailOver(FailoverMode::kTakeover); });
  EXPECT_TRUE(ComeToAgree());
}

TEST_F(Members, SendOneSpareReplicaToAPrimaryThatHasLostItsOwn) {
  Simulation& sim = Start(8, 3);
  sim.Crash(5);
  sim.RunFor(20 * kTimeout);
  const std::vector<Node*> replicas = sim[0].member->topology().ReplicasOf(*sim.View(0, 2));
  EXPECT_EQ(std::count_if(replicas.begin(), replicas.end(), [](Node* node) { return node->health == Health::kGood; }),
            1);
}

TEST_F(Members, AllForgetANodeThatOneIsToldToForget) {
  Simulation& sim = Start(5, 3);
  sim.Order(2, [&](Member& member) { member.Forget(*sim.View(2, 4)); });
  sim.RunFor(10 * kTimeout);
  for (size_t index = 0; index < 4; ++index) EXPECT_EQ(sim.View(index, 4), nullptr) << index;
}

TEST_F(Members, LetASlotGoToItsNewOwnerEvenIfTheOldOneHasALaterEpochByThen) {
  Simulation& sim = Start(3, 3);
  sim.SetSide(1, 1);
  MoveSlot(0, 1);
  for (const size_t index : {2, 0, 2, 0}) {
    sim.Order(index, &Member::BumpEpoch);
    sim.RunFor(kTimeout);
  }
  ASSERT_GT(sim.View(2, 0)->config_epoch, sim[1].self().config_epoch);
  HealAndExpectAgreement();
  EXPECT_TRUE(sim[1].self().slots.Has(0));
}

}  // namespace
}  // namespace ketch::cluster
