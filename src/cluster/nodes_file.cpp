#include "ketch/cluster/nodes_file.h"

#include <algorithm>
#include <utility>
#include <vector>

#include <fmt/core.h>

#include "ketch/base/numbers.h"
#include "ketch/base/operator_error.h"
#include "ketch/config/node_names.h"
#include "unix_time_converter.h"

namespace ketch::cluster {
namespace {

// A replica's line can have no slots, and every reader passes over a variable that it does not know.
constexpr std::string_view kOpenSlotsVariable = "primaryOpenSlots";

std::string DescribeAddress(const Node& node, Security security) {
  return fmt::format("{}:{}@{}", node.address.ip, node.address.ClientPort(security), node.address.bus_port);
}

std::string DescribeFlags(const Node& node, bool myself) {
  std::vector<std::string_view> flags;
  if (myself) flags.emplace_back("myself");
  flags.emplace_back(node.in_handshake ? "handshake" : node.replica ? "slave" : "master");
  if (node.health != Health::kGood) flags.emplace_back(node.health == Health::kFailed ? "fail" : "fail?");
  if (node.address.ip.empty() && !myself) flags.emplace_back("noaddr");
  if (node.never_fails_over) flags.emplace_back("nofailover");
  return Join(flags, ",");
}

std::string LineOf(const Topology& topology, const Node& node, std::string_view address,
                   const UnixTimeConverter& converter) {
  const bool myself = &node == &topology.myself();
  std::string line = fmt::format(
      "{} {} {} {} {} {} {} {}", node.id.text(), address, DescribeFlags(node, myself),
      node.primary != nullptr ? node.primary->id.text() : "-", converter.UnixMillisecondsOf(node.ping_sent),
      converter.UnixMillisecondsOf(node.pong_received), (node.primary != nullptr ? *node.primary : node).config_epoch,
      myself || node.link != 0 ? "connected" : "disconnected");
  if (node.is_voter()) {
    for (const auto [first, last] : node.slots.Ranges()) {
      line += first == last ? fmt::format(" {}", first) : fmt::format(" {}-{}", first, last);
    }
  }
  if (!myself) return line;
  for (const auto& [slot, to] : topology.migrating())
    line += fmt::format(" [{}{}{}]", slot, kExportArrow, to->id.text());
  for (const auto& [slot, from] : topology.importing()) {
    line += fmt::format(" [{}{}{}]", slot, kImportArrow, from->id.text());
  }
  return line;
}

// The text before and after a position, which may be npos.
std::pair<std::string_view, std::string_view> CutAt(std::string_view text, size_t position) {
  return {text.substr(0, position), position == std::string_view::npos ? "" : text.substr(position + 1)};
}

class TopologyParser {
 public:
  TopologyParser(std::string_view text, std::string_view source) : source_(source) {
    for (const std::string_view line : Split(text, '\n')) {
      ++number_;
      if (Trim(line).empty()) continue;
      (line.starts_with("vars ") ? variables_ : nodes_).push_back({number_, Split(Trim(line), ' ')});
    }
    last_number_ = number_ - (text.ends_with('\n') ? 1 : 0);
  }

  // Lines may name nodes that come later, so all nodes are made before any is filled in.
  Topology Parse(bool with_epochs) {
    Topology topology = Begin();
    ForEach(nodes_, [&](const Fields& fields) {
      if (HasFlag(fields, "myself")) return;
      const NodeId id = ToId(fields[kId]);
      if (topology.Find(id) != nullptr) Refuse("the node {} has two lines", id.text());
      topology.Add(id);
    });
    ForEach(nodes_,
            [&](const Fields& fields) { ReadAddress(topology, ToNode(topology, fields[kId]), fields[kAddress]); });
    ForEach(nodes_, [&](const Fields& fields) { ReadRoleAndSlots(topology, ToNode(topology, fields[kId]), fields); });
    ForEach(variables_, [&](const Fields& fields) { ReadVariables(topology, fields); });
    if (with_epochs && variables_.empty()) Refuse("the file ends before the line with its epochs");
    return topology;
  }

 private:
  enum Field : size_t { kId, kAddress, kFlags, kPrimary, kPingSent, kPongReceived, kEpoch, kLinkState, kFirstSlot };
  using Fields = std::vector<std::string_view>;
  struct Line {
    size_t number;
    Fields fields;
  };

  template <typename... Arguments>
  [[noreturn]] void Refuse(fmt::format_string<Arguments...> format, Arguments&&... arguments) const {
    throw OperatorError(
        fmt::format("{}, line {}: {}", source_, number_, fmt::format(format, std::forward<Arguments>(arguments)...)));
  }

  void ForEach(const std::vector<Line>& lines, FunctionRef<void(const Fields&)> read) {
    for (const Line& line : lines) {
      number_ = line.number;
      read(line.fields);
    }
    number_ = last_number_;
  }

  static bool HasFlag(const Fields& fields, std::string_view flag) {
    const Fields flags = Split(fields[kFlags], ',');
    return std::find(flags.begin(), flags.end(), flag) != flags.end();
  }

  NodeId ToId(std::string_view text) const {
    const std::optional<NodeId> id = NodeId::Parse(text);
    if (!id) Refuse("{} is no ID", Quote(text));
    return *id;
  }

  Node& ToNode(const Topology& topology, std::string_view text) const {
    Node* const node = topology.Find(ToId(text));
    if (node == nullptr) Refuse("it names the node {}, which has no line", text);
    return *node;
  }

  uint64_t ToNumber(std::string_view text, std::string_view what, uint64_t most = INT64_MAX) const {
    const std::optional<uint64_t> number = ParseUnsigned(text);
    if (!number || *number > most) Refuse("{} is no {}", Quote(text), what);
    return *number;
  }
  uint16_t ToPort(std::string_view text) const { return static_cast<uint16_t>(ToNumber(text, "port", UINT16_MAX)); }
  Slot ToSlot(std::string_view text) const { return ToNumber(text, "slot", kSlotCount - 1); }

  Topology Begin() {
    std::optional<NodeId> id;
    ForEach(nodes_, [&](const Fields& fields) {
      if (fields.size() < kFirstSlot) Refuse("it has {} fields, and needs {}", fields.size(), size_t{kFirstSlot});
      if (!HasFlag(fields, "myself")) return;
      if (id) Refuse("a second node is flagged 'myself'");
      id = ToId(fields[kId]);
    });
    if (!id) Refuse("no node up to here is flagged 'myself'");
    return {*id, *id};
  }

  // "ip:port@bus-port,hostname,name=value,..."
  void ReadAddress(Topology& topology, Node& node, std::string_view text) const {
    const Fields parts = Split(text, ',');
    const auto [ip, ports] = CutAt(parts[0], parts[0].rfind(':'));
    const auto [port, bus_port] = CutAt(ports, ports.find('@'));
    const std::string_view hostname = parts.size() > 1 ? parts[1] : "";
    if (!IsNodeIp(ip) || !IsHostname(hostname)) Refuse("{} is no address", Quote(text));
    Address address = {.ip = std::string(ip), .port = ToPort(port), .bus_port = ToPort(bus_port)};
    std::string_view nickname;
    for (size_t index = 2; index < parts.size(); ++index) {
      if (parts[index].find('=') == std::string_view::npos) Refuse("{} has no value", Quote(parts[index]));
      const auto [name, value] = CutAt(parts[index], parts[index].find('='));
      if (name == "tls-port") address.tls_port = ToPort(value);
      if (name == "tcp-port") address.tls_port = std::exchange(address.port, ToPort(value));
      if (name == "nodename" && IsNickname(value)) nickname = value;
      if (name == "shard-id") topology.SetShard(node, ToId(value));
    }
    topology.SetAddress(node, address);
    topology.SetNames(node, std::string(hostname), std::string(nickname));
  }

  void ReadRoleAndSlots(Topology& topology, Node& node, const Fields& fields) const {
    static constexpr std::string_view kKnown[] = {"myself",    "master", "slave",      "fail?",  "fail",
                                                  "handshake", "noaddr", "nofailover", "noflags"};
    for (const std::string_view flag : Split(fields[kFlags], ',')) {
      if (std::count(std::begin(kKnown), std::end(kKnown), flag) == 0) Refuse("{} is no flag", Quote(flag));
    }
    ToNumber(fields[kPingSent], "time");
    ToNumber(fields[kPongReceived], "time");
    if (fields[kLinkState] != "connected" && fields[kLinkState] != "disconnected") {
      Refuse("{} is no state of a link", Quote(fields[kLinkState]));
    }
    node.in_handshake = HasFlag(fields, "handshake");
    node.never_fails_over = HasFlag(fields, "nofailover");
    topology.SetConfigEpoch(node, ToNumber(fields[kEpoch], "epoch"));
    if (HasFlag(fields, "slave")) {
      if (fields[kPrimary] == fields[kId]) Refuse("a node is a replica of itself");
      topology.MakeReplica(node, fields[kPrimary] == "-" ? nullptr : &ToNode(topology, fields[kPrimary]));
    }
    for (const std::string_view slots : std::span(fields).subspan(kFirstSlot)) {
      if (node.replica && !slots.starts_with('[')) Refuse("a replica has slots");
      slots.starts_with('[') ? ReadOpenSlot(topology, slots) : ReadSlots(topology, node, slots);
    }
  }

  void ReadSlots(Topology& topology, Node& node, std::string_view text) const {
    const Slot first = ToSlot(text.substr(0, text.find('-')));
    const Slot last = ToSlot(text.substr(text.find('-') + 1));
    if (last < first) Refuse("{} is no range of slots", Quote(text));
    for (Slot slot = first; slot <= last; ++slot) {
      if (topology.owner(slot) != nullptr) Refuse("slot {} has two owners", slot);
      topology.Assign(slot, &node);
    }
  }

  // "[slot->-id]" or "[slot-<-id]"
  void ReadOpenSlot(Topology& topology, std::string_view text) const {
    const size_t arrow = std::min(text.find(kExportArrow), text.find(kImportArrow));
    if (arrow == std::string_view::npos || !text.ends_with(']')) Refuse("{} is no open slot", Quote(text));
    const Slot slot = ToSlot(text.substr(1, arrow - 1));
    Node& other = ToNode(topology, text.substr(0, text.size() - 1).substr(arrow + kExportArrow.size()));
    const bool exports = text.substr(arrow).starts_with(kExportArrow);
    if (!topology.myself().replica)
      return exports ? topology.OpenForExport(slot, other) : topology.OpenForImport(slot, other);
    SlotMarks marks = topology.ShardsOpenSlots();  // A Valkey replica lists those of its primary.
    (exports ? marks.migrating : marks.importing).emplace(slot, other.id);
    topology.SetPrimarysOpenSlots(std::move(marks));
  }

  void ReadVariables(Topology& topology, const Fields& fields) const {
    if (fields.size() < 5 || fields[1] != "currentEpoch" || fields[3] != "lastVoteEpoch") {
      Refuse("it lacks currentEpoch or lastVoteEpoch");
    }
    topology.ObserveEpoch(ToNumber(fields[2], "epoch"));
    topology.RecordVote(ToNumber(fields[4], "epoch"));
    if (fields.size() < 7 || fields[5] != kOpenSlotsVariable) return;
    std::optional<SlotMarks> marks = SlotMarks::FromText(fields[6]);
    if (!marks) Refuse("{} is no list of open slots", Quote(fields[6]));
    topology.SetPrimarysOpenSlots(std::move(*marks));
  }

  std::string_view source_;
  std::vector<Line> nodes_;
  std::vector<Line> variables_;
  size_t number_ = 0;  // Of the line that a refusal names.
  size_t last_number_ = 0;
};

}  // namespace

std::string DescribeNode(const Topology& topology, const Node& node, Security security, const Clock& clock) {
  const std::string address = DescribeAddress(node, security) + (node.hostname.empty() ? "" : "," + node.hostname);
  return LineOf(topology, node, address, UnixTimeConverter(clock));
}

std::string FormatNodesFile(const Topology& topology, const Clock& clock) {
  const UnixTimeConverter converter(clock);
  std::string text;
  for (const Node* node : topology.nodes()) {
    if (node->in_handshake) continue;
    const std::string address = fmt::format(
        "{},{},tls-port={}{}{},shard-id={}", DescribeAddress(*node, Security::kPlain), node->hostname,
        node->address.tls_port, node->nickname.empty() ? "" : ",nodename=", node->nickname, node->shard.text());
    text += LineOf(topology, *node, address, converter) + '\n';
  }
  text += fmt::format("vars currentEpoch {} lastVoteEpoch {}", topology.current_epoch(), topology.last_vote_epoch());
  const SlotMarks marks = topology.myself().replica ? topology.ShardsOpenSlots() : SlotMarks();
  if (!marks.empty()) text += fmt::format(" {} {}", kOpenSlotsVariable, marks.ToText());
  return text + '\n';
}

Topology ParseNodesFile(std::string_view text, std::string_view source) {
  return TopologyParser(text, source).Parse(true);
}

Topology ParseClusterNodes(std::string_view text, std::string_view source) {
  return TopologyParser(text, source).Parse(false);
}

}  // namespace ketch::cluster
