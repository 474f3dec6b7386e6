// Servers under writes and faults of all kinds, all from one seed.

#include <algorithm>

#include "ketch/base/text.h"
#include "ketch/persistence/digest.h"
#include "ketch/persistence/persistence.h"
#include "ketch/server/engine.h"
#include "replication/machines.h"

namespace ketch {
namespace {

// A number stands for each '#'. Keys are named after their type, so that most of these succeed.
constexpr std::string_view kWrites[] = {
    "SET s# #",
    "SET s# # PX #00",
    "INCR n#",
    "INCRBYFLOAT f# #.#",
    "APPEND s# #",
    "GETEX s# PX #000",
    "SETBIT b# ## 1",
    "PFADD p# # #",
    "HSET h# # # # #",
    "HPEXPIRE h# #00 FIELDS 1 #",
    "HGETDEL h# FIELDS 1 #",
    "RPUSH l# # # #",
    "LMOVE l# l# LEFT RIGHT",
    "BLPOP l# 0.001",
    "SADD set# # # x#",
    "SPOP set#",
    "SUNIONSTORE set# set# set#",
    "ZADD z# # m#",
    "ZPOPMIN z#",
    "GEOADD z# # # m#",
    "XADD x# MAXLEN ~ # * f #",
    "XGROUP CREATE x# g 0 MKSTREAM",
    "XREADGROUP GROUP g c# COUNT 2 STREAMS x# >",
    "XAUTOCLAIM x# g c# 0 0",
    "PEXPIRE l# #000",
    "RENAME h# h#",
    "MOVE z# 1",
    "DEL s# set#",
    "SELECT 0",
    "SELECT 1",
    "SWAPDB 0 1",
    "PUBLISH news #",
    "MULTI\r\nINCR n#\r\nSELECT 1\r\nRPUSH l# #\r\nSELECT 0\r\nEXEC",
    "EVAL \"redis.call('SET', KEYS[1], redis.call('TIME')[2]) redis.call('SPOP', KEYS[2])\" 2 s# set#",
    "SETRANGE big# #000 x",
};

class Simulation : public ReplicationTest, public testing::WithParamInterface<int> {
 protected:
  Simulation() {
    random_ = network_.random() = Random(seed_ * 1000 + static_cast<uint64_t>(GetParam()));
    network_.set_delay(Microseconds(0), Milliseconds(5));
    for (const char* config : {"appendonly yes", "appendonly yes\nappendfsync always", "save 2 1",
                               "appendonly yes\nrepl-diskless-sync no", "repl-diskless-sync-delay 1"}) {
      Add(Concat({config, "\nrepl-backlog-size 16kb\nrepl-timeout 3\nrepl-ping-replica-period 1\nshutdown-timeout 1"}));
    }
    Promote(machines_[0]);
  }

  Machine& Any() { return machines_[random_.Below(machines_.size())]; }

  // A chain ends at the primary or at one of its own replicas, so there are no circles.
  void Promote(Machine& machine) {
    primary_ = &machine;
    machine.Run("REPLICAOF", "NO", "ONE");
    Machine* direct = nullptr;
    for (Machine& other : machines_) {
      if (&other == primary_) continue;
      const bool chained = direct != nullptr && OneIn(3);
      other.Follow(chained ? *direct : machine);
      if (!chained) direct = &other;
    }
  }

  void Write() {
    std::string commands;
    for (uint64_t count = 1 + random_.Below(30); count > 0; --count) {
      for (const char c : kWrites[random_.Below(std::size(kWrites))]) {
        commands += c == '#' ? static_cast<char>('1' + random_.Below(4)) : c;
      }
      commands += "\r\n";
    }
    TestClient writer(primary_->server());
    writer.Send(commands);
    primary_->server().Settle();
  }

  void WriteAndWait() {
    const std::string token = random_.HexDigits(16);
    primary_->Run("SET", "token", token);
    Reply reply = primary_->Run("WAIT", 1 + random_.Below(3), 100);
    ASSERT_TRUE(
        network_.RunUntil([&] { return !reply.raw.empty() || !(reply = primary_->client().Read()).raw.empty(); }));
    const auto has_it = [&](Machine& each) { return &each != primary_ && each.Run("GET", "token").text == token; };
    EXPECT_GE(std::count_if(machines_.begin(), machines_.end(), has_it), reply.integer());
    acknowledgements_ += reply.integer();
  }

  void Restart(Machine& machine) {
    Tally(machine);
    machine.Restart(static_cast<Machine::Stop>(random_.Below(3)));
  }

  void Disturb() {
    Machine& one = Any();
    const std::optional<HostAndPort> upstream = one.replication().primary();
    switch (random_.Below(10)) {
      case 0:
        return network_.Partition(one.ip(), Any().ip());
      case 1:
      case 2:
        return network_.Heal();
      case 3:
        return Restart(one);
      case 4:
        return Promote(one);
      case 5:
        one.Run(OneIn(2) ? "BGSAVE" : "BGREWRITEAOF");
        return;
      case 6:
        if (upstream) network_.CutAfter(one.ip(), upstream->host, random_.Below(200));
        return;
      default:
        if (upstream) network_.CutAfter(upstream->host, one.ip(), random_.Below(3000));
    }
  }

  // Whoever claims a position must have the data that everybody else has had there.
  void CheckPositions() {
    for (Machine& machine : machines_) {
      Engine& engine = machine.server().engine();
      const auto position = engine.persistence().snapshots().position();
      if (!position) continue;
      const std::string digest = DigestOfData(engine.keyspace());
      ASSERT_EQ(digests_.try_emplace({position->id, position->offset}, digest).first->second, digest) << machine.ip();
    }
  }

  void Tally(Machine& machine) {
    partial_syncs_ += machine.Count("sync_partial_ok");
    full_syncs_ += machine.Count("sync_full");
    EXPECT_EQ(machine.Count("unexpected_error_replies"), 0) << machine.ip();
  }

  Machine* primary_ = nullptr;
  std::map<std::pair<std::string, uint64_t>, std::string> digests_;
  int64_t acknowledgements_ = 0;
  int64_t partial_syncs_ = 0;
  int64_t full_syncs_ = 0;
};

TEST_P(Simulation, AllConvergeAndAnAcknowledgedWriteIsThere) {
  for (int step = 0; step < 100 && !HasFailure(); ++step) {
    SCOPED_TRACE(step);
    Write();
    if (OneIn(4)) WriteAndWait();
    if (OneIn(2)) Disturb();
    network_.RunFor(Microseconds(random_.Below(OneIn(3) ? 1'500'000 : 6000)));
    CheckPositions();
  }
  network_.Heal();
  network_.CancelFaults();
  for (Machine& machine : machines_) {
    if (&machine != primary_) EXPECT_TRUE(CatchesUp(machine, *primary_));
    Tally(machine);
  }
  EXPECT_GT(acknowledgements_, 5);
  EXPECT_GT(partial_syncs_, 5);
  EXPECT_GT(full_syncs_, 4);
}

INSTANTIATE_TEST_SUITE_P(, Simulation, testing::Range(0, 3));

}  // namespace
}  // namespace ketch
