#include "rebalancer.h"

#include <algorithm>
#include <array>
#include <utility>

#include "ketch/base/log.h"
#include "ketch/base/numbers.h"
#include "ketch/cluster/context.h"

namespace ketch::cluster {
namespace {

constexpr std::array<std::string_view, 6> kRebalanceStateNames = {"idle", "running", "waiting",
                                                                  "done", "stopped", "failed"};
constexpr int kKeysPerMigrate = 100;
constexpr Milliseconds kMigratePatience = Seconds(30);
constexpr Milliseconds kCommandPatience = 2 * kMigratePatience;
constexpr Milliseconds kRetryPause(250);
constexpr Milliseconds kLongestStandstill = std::chrono::minutes(5);

const RemoteReply* FindRemoteError(const std::vector<RemoteReply>& replies) {
  for (const RemoteReply& reply : replies) {
    if (const RemoteReply* const error = reply.error ? &reply : FindRemoteError(reply.elements)) return error;
  }
  return nullptr;
}

uint64_t EpochField(const RemoteReply& info, std::string_view name) {
  return ParseUnsigned(InfoField(info.text, name)).value_or(0);
}

std::string_view UserToLogInAs(const Settings& settings) {
  return settings.masteruser.empty() ? "default" : std::string_view(settings.masteruser);
}

// A node learns its address from others, so one that is alone has none.
std::string OwnAddressToDial(const Settings& settings) {
  std::string_view address = settings.bind.empty() ? "*" : std::string_view(settings.bind.front());
  if (address.starts_with('-')) address.remove_prefix(1);
  return std::string(address == "*" || address == "0.0.0.0" ? "127.0.0.1" : address == "::*" ? "::1" : address);
}

}  // namespace

Rebalancer::Rebalancer(const Topology& topology, const Settings& settings, const Clock& clock, Network& network,
                       Timers& timers)
    : topology_(topology),
      settings_(settings),
      clock_(clock),
      network_(network),
      timers_(timers),
      round_timer_(timers, [this] {
        servers_.clear();
        if (active()) Attempt([&] { BeginRound(); });
      }) {}

void Rebalancer::Start(std::set<NodeId> leaving) {
  LogNotice("A rebalance begins.");
  leaving_ = std::move(leaving);
  slots_total_ = slots_moved_ = keys_moved_ = 0;
  NoteProgress();
  round_timer_.RunAfter(Microseconds(0));
}

void Rebalancer::Stop() {
  LogNotice("The rebalance is stopped after {} of {} slots.", slots_moved_, slots_total_);
  End(State::kStopped);
}

void Rebalancer::End(State state) {
  state_ = state;
  check_.reset();
  round_timer_.RunAfter(Microseconds(0));
}

std::string Rebalancer::Describe() const {
  std::string text = fmt::format(
      "cluster_rebalance_state:{}\r\ncluster_rebalance_slots_total:{}\r\ncluster_rebalance_slots_moved:{}\r\n"
      "cluster_rebalance_keys_moved:{}\r\n",
      kRebalanceStateNames[static_cast<size_t>(state_)], slots_total_, slots_moved_, keys_moved_);
  if (!obstacle_.empty()) text += fmt::format("cluster_rebalance_obstacle:{}\r\n", obstacle_);
  return text;
}

void Rebalancer::NoteProgress() {
  state_ = State::kRunning;
  obstacle_.clear();
  last_progress_ = clock_.SteadyNow();
}

void Rebalancer::Attempt(FunctionRef<void()> step) {
  try {
    step();
  } catch (const Obstacle& obstacle) {
    // Some clients cut a line of CLUSTER INFO at every colon.
    std::string text = obstacle.what();
    std::replace_if(
        text.begin(), text.end(), [](char c) { return c == ':' || IsSpace(c); }, ' ');
    if (std::exchange(obstacle_, text) != text) LogNotice("The rebalance waits: {}.", obstacle.what());
    if (clock_.SteadyNow() - last_progress_ > kLongestStandstill) {
      LogWarning("The rebalance gives up: {}. Mend that, and CLUSTER REBALANCE goes on from here.", obstacle.what());
      return End(State::kFailed);
    }
    state_ = State::kWaiting;
    round_timer_.RunAfter(kRetryPause);
  }
}

void Rebalancer::Send(const NodeId& id, std::function<void(const Replies&)> then) {
  servers_.at(id)->Send(kCommandPatience, [this, id, then = std::move(then)](const RemoteServer::Answer& answer) {
    if (round_timer_.pending()) return;
    Attempt([&] {
      if (const RemoteReply* const error = FindRemoteError(answer.replies)) {
        throw Obstacle(fmt::format("node {} says {}", id.text(), error->text));
      }
      if (!answer.failure.empty())
        throw Obstacle(fmt::format("node {} is out of reach ({})", id.text(), answer.failure));
      then(answer.replies);
    });
  });
}

void Rebalancer::BeginRound() {
  errands_.clear();
  check_.emplace(topology_);
  const std::vector<const Node*> primaries = PrimariesOf(topology_);
  for (const Node* node : topology_.peers()) {
    if (node->in_handshake) throw Obstacle("a node is about to join");
  }
  for (const Node* node : primaries) {
    if (node != &topology_.myself() && (node->health != Health::kGood || !node->last_heard)) {
      throw Obstacle(fmt::format("node {} does not answer", node->id.text()));
    }
  }
  if (std::all_of(primaries.begin(), primaries.end(), [&](const Node* node) { return leaving_.contains(node->id); })) {
    throw Obstacle("no primary is left to take the slots");
  }
  for (const Node* node : primaries) Connect(*node);
}

void Rebalancer::Connect(const Node& node) {
  const Security security = BusSecurityOf(settings_);
  const HostAndPort address = {node.address.ip.empty() ? OwnAddressToDial(settings_) : node.address.ip,
                               node.address.ClientPort(security)};
  RemoteServer& server = *(servers_[node.id] = std::make_unique<RemoteServer>(network_, timers_, address, security));
  if (!settings_.masterauth.empty()) server.Queue({"AUTH", UserToLogInAs(settings_), settings_.masterauth});
  server.Queue({"CLUSTER", "NODES"});
  server.Queue({"CLUSTER", "INFO"});
  Send(node.id, [this, id = node.id](const Replies& replies) { OnNodeReport(id, replies); });
}

void Rebalancer::OnNodeReport(const NodeId& id, const Replies& replies) {
  const std::string& info = replies.back().text;
  const std::string_view state = InfoField(info, "cluster_rebalance_state");
  if (id != topology_.myself().id && (state == "running" || state == "waiting")) {
    obstacle_ = fmt::format("node {} is running a rebalance", id.text());
    LogWarning("The rebalance gives up: {}.", obstacle_);
    return End(State::kFailed);
  }
  if (!check_) return;
  check_->Add(id, replies[replies.size() - 2].text, info);
  if (check_->size() == servers_.size()) Plan(*check_);
}

void Rebalancer::Plan(const ClusterCheck& check) {
  check.RequireSameMembers();
  auto [moves, stale_marks] = check.FindLeftovers();
  if (!stale_marks.empty()) return CloseMark(stale_marks.front());
  if (moves.empty()) {
    check.RequireAgreedOwners();
    moves = PlanRebalance(topology_, leaving_);
    slots_total_ = slots_moved_;
    for (const Move& move : moves) slots_total_ += move.slots.size();
  }
  if (moves.empty()) {
    LogNotice("The rebalance is done: {} slots and {} keys have moved.", slots_moved_, keys_moved_);
    obstacle_.clear();
    return End(State::kDone);
  }

  // Keys cannot move until the cluster is up, which it is not until every slot has an owner.
  const bool assigning = std::any_of(moves.begin(), moves.end(), [](const Move& move) { return move.from == nullptr; });
  if (!assigning) check.RequireUp();
  for (const auto& [slots, from, to] : moves) {
    if (assigning == (from == nullptr))
      errands_.push_back({slots, assigning ? std::nullopt : std::optional(from->id), to->id});
  }
  BeginErrand();
}

void Rebalancer::CloseMark(const ClusterCheck::Mark& mark) {
  servers_.at(mark.node->id)->Queue({"CLUSTER", "SETSLOT", NumberText(mark.slot), "STABLE"});
  Send(mark.node->id, [this](const Replies&) { round_timer_.RunAfter(Microseconds(0)); });
}

void Rebalancer::BeginErrand() {
  if (errands_.empty()) return round_timer_.RunAfter(Microseconds(0));
  const auto& [slots, from, to] = errands_.front();
  if (from) return OpenSlots(*from);
  servers_.at(to)->Queue({"CLUSTER", "ADDSLOTSRANGE", NumberText(slots.first), NumberText(slots.last)});
  Send(to, [this](const Replies&) {
    CountErrand();
    NextErrand();
  });
}

// In a transaction the node writes nodes.conf once for all the slots.
void Rebalancer::SetSlots(const NodeId& id, std::string_view action, const NodeId& other, std::function<void()> then) {
  RemoteServer& server = *servers_.at(id);
  const SlotRange slots = errands_.front().slots;
  server.Queue({"MULTI"});
  for (Slot slot = slots.first; slot <= slots.last; ++slot) {
    server.Queue({"CLUSTER", "SETSLOT", NumberText(slot), action, other.text()});
  }
  server.Queue({"EXEC"});
  Send(id, [then = std::move(then)](const Replies&) { then(); });
}

// The target must take clients before the source sends it any.
void Rebalancer::OpenSlots(const NodeId& from) {
  SetSlots(errands_.front().to, "IMPORTING", from,
           [this, from] { SetSlots(from, "MIGRATING", errands_.front().to, [this, from] { ListKeys(from); }); });
}

void Rebalancer::ListKeys(const NodeId& from) {
  const SlotRange slots = errands_.front().slots;
  for (Slot slot = slots.first; slot <= slots.last; ++slot) {
    servers_.at(from)->Queue({"CLUSTER", "GETKEYSINSLOT", NumberText(slot), NumberText(kKeysPerMigrate)});
  }
  Send(from, [this, from](const Replies& lists) { MoveKeys(from, lists); });
}

// If a key is at both ends, clients have been using the source's, so that replaces the other.
void Rebalancer::MoveKeys(const NodeId& from, const Replies& lists) {
  const HostAndPort& target = servers_.at(errands_.front().to)->address();
  const NumberText port(int{target.port});
  const NumberText patience(kMigratePatience.count());
  size_t count = 0;
  for (const RemoteReply& list : lists) {
    if (list.elements.empty()) continue;
    std::vector<std::string_view> words = {"MIGRATE", target.host, port, "", "0", patience, "REPLACE"};
    if (!settings_.masterauth.empty())
      words.insert(words.end(), {"AUTH2", UserToLogInAs(settings_), settings_.masterauth});
    words.emplace_back("KEYS");
    for (const RemoteReply& key : list.elements) words.emplace_back(key.text);
    servers_.at(from)->Queue(words);
    count += list.elements.size();
  }
  if (count == 0) return CompareEpochs(from);
  Send(from, [this, from, count](const Replies&) {
    keys_moved_ += count;
    NoteProgress();
    ListKeys(from);
  });
}

// The target takes the slots under the epoch after the latest that it knows. Were the source's no earlier than that,
// its claim would win them back, and the target would drop their keys.
void Rebalancer::CompareEpochs(const NodeId& from) {
  servers_.at(from)->Queue({"CLUSTER", "INFO"});
  Send(from, [this, from](const Replies& source) {
    servers_.at(errands_.front().to)->Queue({"CLUSTER", "INFO"});
    Send(errands_.front().to, [this, from, epoch = EpochField(source[0], "cluster_my_epoch")](const Replies& target) {
      const bool tied = epoch != 0 && EpochField(target[0], "cluster_my_epoch") == epoch;
      if (tied || EpochField(target[0], "cluster_current_epoch") < epoch)
        throw Obstacle("the epochs have yet to settle");
      HandOver(from);
    });
  });
}

// The target first, or for a moment each would send clients to the other. It tells all other nodes by itself.
void Rebalancer::HandOver(const NodeId& from) {
  const NodeId to = errands_.front().to;
  SetSlots(to, "NODE", to, [this, from, to] {
    CountErrand();
    SetSlots(from, "NODE", to, [this] { NextErrand(); });
  });
}

void Rebalancer::CountErrand() {
  slots_moved_ += errands_.front().slots.size();
  slots_total_ = std::max(slots_total_, slots_moved_);
  NoteProgress();
}

void Rebalancer::NextErrand() {
  errands_.pop_front();
  BeginErrand();
}

}  // namespace ketch::cluster
