#include "bus.h"

#include <algorithm>
#include <string>
#include <utility>

#include "ketch/base/byte_buffer.h"
#include "ketch/base/log.h"
#include "ketch/cluster/bus_codec.h"

namespace ketch::cluster {
namespace {

// A node that is pinged only as often as rumours leave necessary may be silent for a good while.
constexpr Milliseconds kShortestFatalSilence = std::chrono::minutes(5);
constexpr int kTimeoutsOfFatalSilence = 20;

void CountMessage(BusStats::Traffic& traffic, MessageType type, size_t size) {
  const auto index = static_cast<size_t>(type);
  if (index >= traffic.messages.size()) return;
  ++traffic.messages[index];
  traffic.bytes[index] += size;
}

}  // namespace

class Bus::Connection final : public LinkHandler {
 public:
  Connection(Bus& bus, LinkId id)
      : arrival{id}, created(bus.clock_.Now()), last_message(bus.clock_.SteadyNow()), bus_(bus) {}

  void OnBytes(std::string_view bytes) override { bus_.Read(*this, bytes); }
  void OnClosed(std::string_view /*reason*/) override { bus_.Close(arrival.link); }

  std::unique_ptr<Link> link;
  bool dialled = false;
  Arrival arrival;
  std::optional<NodeId> node;  // Once a known one has spoken.
  Time created;
  SteadyTime last_message;
  ByteBuffer input;

 private:
  Bus& bus_;
};

Bus::Bus(Member& member, Network& network, const Settings& settings, const Clock& clock, Events events)
    : member_(member),
      network_(network),
      settings_(settings),
      clock_(clock),
      events_(std::move(events)),
      port_(BusPortOf(settings)) {
  Restart();
}

void Bus::Restart() {
  while (!connections_.empty()) Close(connections_.begin()->first);
  acceptor_.reset();
  acceptor_ = network_.Listen(port_, BusSecurityOf(settings_), [this](std::unique_ptr<Link> link) {
    if (!open_) return;
    Connection& connection = AddConnection(member_.NewLinkId());
    connection.link = std::move(link);
    connection.link->set_handler(connection);
  });
}

Bus::~Bus() = default;

Bus::Connection& Bus::AddConnection(LinkId id) { return *(connections_[id] = std::make_unique<Connection>(*this, id)); }

void Bus::Close(LinkId id) {
  connections_.erase(id);
  member_.LinkClosed(id);
}

void Bus::Read(Connection& connection, std::string_view bytes) {
  constexpr size_t kMostMemoryKept = size_t{16} << 10;
  ByteBuffer& input = connection.input;
  input.Append(bytes);
  try {
    const auto longest_string = static_cast<size_t>(settings_.proto_max_bulk_len);
    for (std::optional<size_t> size; (size = MessageSize(input.view(), longest_string)) && *size <= input.size();) {
      Deliver(connection, DecodeMessage(input.view().substr(0, *size), BusSecurityOf(settings_)), *size);
      input.Consume(*size);
    }
    input.ReleaseIfEmpty(kMostMemoryKept);
  } catch (const MalformedMessage& fault) {
    LogWarning("Closing a link of the cluster bus with {}, which has sent a malformed message: {}.",
               connection.link->peer_ip(), fault.what());
    Close(connection.arrival.link);
  }
  events_.after_input();
}

void Bus::Deliver(Connection& connection, const Message& message, size_t size) {
  if (connection.arrival.peer_ip.empty()) {
    connection.arrival.peer_ip = connection.link->peer_ip();
    connection.arrival.local_ip = connection.link->local_ip();
  }
  connection.last_message = clock_.SteadyNow();
  CountMessage(stats_.received, message.type, size);
  if (!member_.Receive(connection.arrival, message)) return;
  connection.node = message.sender;
  if (message.is_publication()) events_.published(message);
}

void Bus::Perform(std::span<const Action> actions) {
  const Message* encoded = nullptr;  // A broadcast is encoded once.
  std::string bytes;
  for (const Action& action : actions) {
    if (action.kind == Action::Kind::kDial) {
      Connection& connection = AddConnection(action.link);
      connection.dialled = true;
      connection.link =
          network_.Connect(action.address.ip, action.address.bus_port, BusSecurityOf(settings_), connection);
    } else if (action.kind == Action::Kind::kHangUp) {
      connections_.erase(action.link);
    } else {
      if (std::exchange(encoded, action.message.get()) != action.message.get()) {
        bytes = EncodeMessage(*encoded, BusSecurityOf(settings_));
      }
      Send(action.link, encoded->type, bytes);
    }
  }
}

void Bus::Send(LinkId id, MessageType type, std::string_view bytes) {
  const auto found = connections_.find(id);
  if (found == connections_.end()) return;
  Link& link = *found->second->link;
  link.Send(bytes);
  CountMessage(stats_.sent, type, bytes.size());
  if (settings_.cluster_link_sendbuf_limit == 0 || link.queued_size() <= settings_.cluster_link_sendbuf_limit) return;
  LogWarning("Closing a link of the cluster bus with {}: {} bytes wait on it, more than cluster-link-sendbuf-limit.",
             link.peer_ip(), link.queued_size());
  ++stats_.overflowed_links;
  Close(id);
}

void Bus::CloseSilentLinks() {
  const Milliseconds patience =
      std::max(kTimeoutsOfFatalSilence * Milliseconds(settings_.cluster_node_timeout), kShortestFatalSilence);
  const SteadyTime limit = clock_.SteadyNow() - patience;
  std::erase_if(connections_,
                [&](const auto& each) { return !each.second->dialled && each.second->last_message < limit; });
}

std::vector<Bus::LinkReport> Bus::DescribeLinks() const {
  std::vector<LinkReport> reports;
  for (const auto& [id, connection] : connections_) {
    const std::optional<NodeId>& node = connection->node;
    if (!node || member_.topology().Find(*node) == nullptr) continue;
    reports.push_back({*node, connection->dialled, connection->created, connection->link->queued_size()});
  }
  return reports;
}

size_t Bus::BufferMemory() const {
  size_t bytes = 0;
  for (const auto& [id, connection] : connections_)
    bytes += connection->input.capacity() + connection->link->queued_size();
  return bytes;
}

}  // namespace ketch::cluster
