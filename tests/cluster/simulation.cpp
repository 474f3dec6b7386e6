#include "cluster/simulation.h"

#include <array>
#include <cstdio>
#include <deque>
#include <utility>

#include <gtest/gtest.h>

#include "ketch/base/log.h"
#include "ketch/cluster/nodes_file.h"

namespace ketch::cluster {
namespace {

constexpr const char* kSimulatedIp = "10.0.0.1";

// Machines differ by port.
Address AddressOfMachine(size_t index) {
  return {kSimulatedIp, static_cast<uint16_t>(1 + index), 0, static_cast<uint16_t>(1 + index + kBusPortDistance)};
}

}  // namespace

// As on a TCP connection, messages keep their order. A null one is the close.
struct Simulation::Wire {
  struct End {
    size_t machine = 0;
    LinkId link = 0;  // 0 until it has accepted.
    std::deque<std::shared_ptr<const Message>> incoming;
  };
  std::array<End, 2> ends;
};

Simulation::Simulation(size_t count, size_t primaries, Milliseconds node_timeout, Random& random)
    : random_(random), tick_period_(std::max(Member::kTickPeriod, node_timeout / 8)), machines_(count), links_(count) {
  SetLogLevel(LogLevel::kNothing);
  std::vector<std::string> lines;
  for (size_t index = 0; index < count; ++index) {
    Machine& machine = machines_[index];
    machine.id = NodeId::Generate(random);
    machine.settings.port = AddressOfMachine(index).port;
    machine.settings.cluster_node_timeout = node_timeout.count();
    machine.settings.cluster_replica_validity_factor = 0;
    if (primaries == 0) continue;
    const NodeId& primary = machines_[index % primaries].id;
    lines.push_back(fmt::format("{} {}:{}@{},,shard-id={} ", machine.id.text(), kSimulatedIp, machine.settings.port,
                                AddressOfMachine(index).bus_port, primary.text()) +
                    (index >= primaries
                         ? fmt::format("slave {} 0 0 0 connected\n", primary.text())
                         : fmt::format("master - 0 0 {} connected {}-{}\n", index + 1, index * kSlotCount / primaries,
                                       (index + 1) * kSlotCount / primaries - 1)));
  }
  for (size_t index = 0; index < lines.size(); ++index) {
    std::vector<std::string> own = lines;
    own[index].insert(own[index].find(' ', NodeId::kSize + 1) + 1, "myself,");
    machines_[index].disk = Join(own, "") + "vars currentEpoch 0 lastVoteEpoch 0\n";
  }
  Heal();
}

Simulation::~Simulation() { SetLogLevel(LogLevel::kNotice); }

void Simulation::Crash(size_t index) {
  machines_[index].member.reset();
  links_[index].clear();
}

void Simulation::Restart(size_t index) {
  Crash(index);
  Machine& machine = machines_[index];
  machine.member = std::make_unique<Member>(
      machine.disk.empty() ? Topology(machine.id, machine.id) : ParseNodesFile(machine.disk, "disk"), machine.settings,
      clock_, random_, machine);
  machine.was_replica = machine.self().replica;
  Collect(index);
}

void Simulation::SetSide(size_t index, int side) {
  machines_[index].side = side;
  for (const Flight& flight : std::exchange(held_, {})) in_flight_.emplace(clock_.SteadyNow(), flight);
}

void Simulation::Heal() {
  for (Machine& machine : machines_) machine.side = 0;
  SetSide(0, 0);
  for (size_t index = 0; index < size(); ++index) {
    if (!machines_[index].member) Restart(index);
  }
}

void Simulation::Order(size_t index, const std::function<void(Member&)>& order) {
  order(*machines_[index].member);
  Collect(index);
}

void Simulation::Collect(size_t index) {
  Machine& machine = machines_[index];
  Member::Output output = machine.member->TakeOutput();
  if (output.nodes_file) machine.disk = std::move(*output.nodes_file);
  const Node& self = machine.self();
  if (std::exchange(machine.was_replica, self.replica) && self.is_voter()) {
    EXPECT_TRUE(winners_.emplace(self.config_epoch, self.id).second) << "two winners in epoch " << self.config_epoch;
  }

  for (Action& action : output.actions) {
    if (action.kind == Action::Kind::kDial) {
      const auto wire = std::make_shared<Wire>();
      wire->ends = {{{index, action.link}, {size_t{action.address.port} - 1}}};
      links_[index][action.link] = {wire, 1};
      continue;
    }
    const auto link = links_[index].find(action.link);
    if (link == links_[index].end()) continue;
    if (action.message) CheckPromises(machine, *action.message);
    Launch(link->second, std::move(action.message));
    if (action.kind == Action::Kind::kHangUp) links_[index].erase(link);
  }
}

void Simulation::CheckPromises(const Machine& machine, const Message& message) {
  if (message.type != MessageType::kVote && message.type != MessageType::kVoteRequest) return;
  unsigned long long current = 0;
  unsigned long long voted = 0;
  ASSERT_EQ(std::sscanf(&machine.disk[machine.disk.rfind("vars")], "vars currentEpoch %llu lastVoteEpoch %llu",
                        &current, &voted),
            2);
  EXPECT_GE(current, message.current_epoch);
  if (message.type != MessageType::kVote) return;
  EXPECT_EQ(voted, message.current_epoch);
  EXPECT_TRUE(votes_.emplace(machine.id, message.current_epoch).second) << "a second vote in epoch " << voted;
}

void Simulation::Launch(const Flight& flight, std::shared_ptr<const Message> message) {
  flight.wire->ends[flight.to].incoming.push_back(std::move(message));
  in_flight_.emplace(clock_.SteadyNow() + Milliseconds(1 + random_.Below(longest_delay_.count())), flight);
}

void Simulation::Land(const Flight& flight) {
  Wire::End& end = flight.wire->ends[flight.to];
  Machine& machine = machines_[end.machine];
  if (machine.side != machines_[flight.wire->ends[1 - flight.to].machine].side) return held_.push_back(flight);
  const std::shared_ptr<const Message> message = std::move(end.incoming.front());
  end.incoming.pop_front();

  const Flight back = {flight.wire, 1 - flight.to};
  std::map<LinkId, Flight>& links = links_[end.machine];
  if (machine.member && end.link == 0) links[end.link = machine.member->NewLinkId()] = back;
  const auto link = links.find(end.link);
  if (link == links.end() || link->second.wire != flight.wire) {  // It has hung up, or crashed.
    if (message) Launch(back, nullptr);
  } else if (message) {
    machine.member->Receive({end.link, kSimulatedIp, kSimulatedIp}, *message);
    Collect(end.machine);
  } else {
    links.erase(link);
    machine.member->LinkClosed(end.link);
  }
}

void Simulation::RunFor(Milliseconds duration) {
  RunUntil([] { return false; }, duration);
}

bool Simulation::RunUntil(const std::function<bool()>& done, Milliseconds limit) {
  const auto advance_to = [&](SteadyTime time) {
    clock_.Advance(std::chrono::floor<Microseconds>(time - clock_.SteadyNow()));
  };
  for (const SteadyTime end = clock_.SteadyNow() + limit; clock_.SteadyNow() < end;) {
    // Machines tick one after another, as real ones do, and not all at once.
    for (size_t index = 0; index < size(); ++index) {
      if (machines_[index].member) Order(index, &Member::Tick);
      const SteadyTime next_tick = clock_.SteadyNow() + Microseconds(tick_period_) / std::ssize(machines_);
      while (!in_flight_.empty() && in_flight_.begin()->first <= next_tick) {
        const auto next = in_flight_.extract(in_flight_.begin());
        advance_to(next.key());
        Land(next.mapped());
      }
      advance_to(next_tick);
    }
    if (done()) return true;
  }
  return false;
}

bool Simulation::Agreed() {
  size_t owned = 0;
  for (const Machine& machine : machines_) {
    if (!machine.member) continue;
    if (!machine.member->cluster_up()) return false;
    owned += machine.self().slot_count;
  }
  for (size_t owner = 0; owner < size() && owned == kSlotCount; ++owner) {
    for (size_t viewer = 0; viewer < size() && machines_[owner].member; ++viewer) {
      if (!machines_[viewer].member) continue;
      const Node* const seen = View(viewer, owner);
      if (seen == nullptr || seen->slots != machines_[owner].self().slots) return false;
    }
  }
  return owned == kSlotCount;
}

}  // namespace ketch::cluster
