#include "support/fake_network.h"

#include <algorithm>
#include <deque>

#include "ketch/base/operator_error.h"
#include "ketch/server/engine.h"
#include "support/test_server.h"

namespace ketch {
namespace {

// What the kernels at both ends would hold for a reader that has stopped.
constexpr size_t kWindow = size_t{64} << 10;

}  // namespace

// One end of a connection, with what it has sent.
struct FakeNetwork::End {
  struct Piece {
    SteadyTime arrival;
    std::string bytes;  // None stands for the close.
  };

  bool open() const { return handler != nullptr || client != nullptr; }

  std::string ip;
  uint16_t port = 0;
  LinkHandler* handler = nullptr;     // Either a link is here,
  std::unique_ptr<ClientEnd> client;  // or a server's client, or the end is closed.
  bool reading = true;

  ByteBuffer queued;
  std::deque<Piece> travelling;
  size_t travelling_size = 0;
  bool close_sent = false;
};

struct FakeNetwork::Connection {
  End caller;
  End callee;
  SteadyTime knock;  // When the callee hears of the connection.
  bool established = false;
  bool reset = false;
};

class FakeNetwork::ClientEnd final : public Transport {
 public:
  ClientEnd(TestServer& server, const Connection& connection)
      : server(server), connection_(connection), client(server.engine().dispatcher().clients(), this) {}

  void Wake() override {}
  bool PeerClosed() override { return !connection_.caller.open(); }
  Description Describe() const override {
    const auto address = [](const End& end) { return end.ip + ":" + std::to_string(end.port); };
    return {address(connection_.caller), address(connection_.callee), 9};
  }

  // Runs what has had to wait, and moves the output that may leave to `queued`. Returns whether anything has happened.
  bool Serve(ByteBuffer& queued) {
    Dispatcher& dispatcher = server.engine().dispatcher();
    const size_t waiting = client.input.size();
    if (waiting > 0) dispatcher.Receive(client);
    const bool ran = client.input.size() != waiting;
    if (!queued.empty() || client.awaited_offset > dispatcher.feed().settled_offset()) return ran;
    if (client.output.empty() || client.state() == Client::State::kClosing) return ran;
    queued.Append(client.output.view());
    client.output.Clear();
    dispatcher.clients().RecountMemory(client);
    if (client.output_source != nullptr) client.output_source->Refill();
    return true;
  }

  TestServer& server;
  const Connection& connection_;
  Client client;
};

class FakeNetwork::LinkEnd final : public Link {
 public:
  LinkEnd(std::shared_ptr<Connection> connection, End& own, End& other)
      : connection_(std::move(connection)), own_(own), other_(other) {}
  ~LinkEnd() override {
    own_.handler = nullptr;
    // What a kernel would have taken at once still arrives.
    const size_t room = connection_->established ? kWindow - std::min(kWindow, own_.travelling_size) : 0;
    own_.queued.Truncate(std::min(own_.queued.size(), room));
  }

  void Send(std::string_view bytes) override { own_.queued.Append(bytes); }
  size_t queued_size() const override { return own_.queued.size(); }
  void set_reading(bool reading) override { own_.reading = reading; }
  std::string peer_ip() const override { return connection_->established ? other_.ip : ""; }
  std::string local_ip() const override { return connection_->established ? own_.ip : ""; }
  void set_handler(LinkHandler& handler) override { own_.handler = &handler; }

 private:
  std::shared_ptr<Connection> connection_;
  End& own_;
  End& other_;
};

class FakeNetwork::AcceptorOnHost final : public Acceptor {
 public:
  using Callback = std::function<void(std::unique_ptr<Link>)>;

  AcceptorOnHost(std::map<uint16_t, Callback>& ports, uint16_t port, Callback on_link) : ports_(ports), port_(port) {
    if (!ports.emplace(port, std::move(on_link)).second) throw OperatorError("The port is taken");
  }
  ~AcceptorOnHost() override { ports_.erase(port_); }

 private:
  std::map<uint16_t, Callback>& ports_;
  uint16_t port_;
};

class FakeNetwork::Host final : public Network {
 public:
  Host(FakeNetwork& network, std::string ip) : network_(network), ip_(std::move(ip)) {}

  std::unique_ptr<Link> Connect(std::string_view host, uint16_t port, Security /*security*/,
                                LinkHandler& handler) override {
    constexpr int kFirstEphemeralPort = 32768;
    const auto connection = network_.connections_.emplace_back(std::make_shared<Connection>());
    connection->caller.ip = ip_;
    connection->caller.port = static_cast<uint16_t>(kFirstEphemeralPort | ++network_.last_port_);
    connection->caller.handler = &handler;
    connection->callee.ip = host;
    connection->callee.port = port;
    connection->knock = network_.Arrival();
    return std::make_unique<LinkEnd>(connection, connection->caller, connection->callee);
  }

  std::unique_ptr<Acceptor> Listen(uint16_t port, Security /*security*/, AcceptorOnHost::Callback on_link) override {
    return std::make_unique<AcceptorOnHost>(acceptors, port, std::move(on_link));
  }

  bool serving() const { return server != nullptr && !frozen && !server->engine().stopped(); }

  TestServer* server = nullptr;
  bool frozen = false;
  std::map<uint16_t, AcceptorOnHost::Callback> acceptors;

 private:
  FakeNetwork& network_;
  std::string ip_;
};

FakeNetwork::FakeNetwork(FakeClock& clock, uint64_t seed) : clock_(clock), random_(seed) {}
FakeNetwork::~FakeNetwork() = default;

FakeNetwork::Host& FakeNetwork::HostAt(const std::string& ip) {
  std::unique_ptr<Host>& host = hosts_[ip];
  if (!host) host = std::make_unique<Host>(*this, ip);
  return *host;
}

Network& FakeNetwork::At(const std::string& ip) { return HostAt(ip); }

void FakeNetwork::Join(const std::string& ip, TestServer& server) {
  KETCH_ASSERT(HostAt(ip).server == nullptr);
  HostAt(ip).server = &server;
}

void FakeNetwork::Leave(TestServer& server) {
  for (const auto& connection : connections_) {
    End& end = connection->callee;
    if (end.client == nullptr || &end.client->server != &server) continue;
    end.client.reset();
    end.queued.Clear();
  }
  for (const auto& [ip, host] : hosts_) {
    if (host->server != &server) continue;
    host->server = nullptr;
    host->frozen = false;
  }
}

void FakeNetwork::Partition(const std::string& first, const std::string& second) {
  partitions_.insert({{first, second}, {second, first}});
}

void FakeNetwork::Isolate(const std::string& ip) { isolated_.insert(ip); }

void FakeNetwork::Heal() {
  partitions_.clear();
  isolated_.clear();
}

void FakeNetwork::Freeze(const std::string& ip, bool frozen) { HostAt(ip).frozen = frozen; }

void FakeNetwork::Cut(const std::string& first, const std::string& second) {
  for (const auto& connection : connections_) {
    connection->reset |= std::minmax(connection->caller.ip, connection->callee.ip) == std::minmax(first, second);
  }
}

void FakeNetwork::DropClientsOf(const std::string& ip) {
  for (const auto& connection : connections_) {
    if (connection->callee.ip != ip || connection->callee.client == nullptr) continue;
    connection->reset = true;
    connection->callee.client.reset();
  }
}

void FakeNetwork::CutAfter(const std::string& from, const std::string& to, size_t bytes) {
  faults_[{from, to}] = {bytes, true};
}

void FakeNetwork::DamageAfter(const std::string& from, const std::string& to, size_t bytes) {
  faults_[{from, to}] = {bytes, false};
}

bool FakeNetwork::Passes(const std::string& from, const std::string& to) {
  const bool severed = from != to && (isolated_.contains(from) || isolated_.contains(to));
  return !severed && !partitions_.contains({from, to}) && !HostAt(to).frozen;
}

SteadyTime FakeNetwork::Arrival() {
  const auto spread = static_cast<uint64_t>((delay_.second - delay_.first).count());
  return clock_.SteadyNow() + delay_.first + Microseconds(random_.Below(spread + 1));
}

void FakeNetwork::Settle() {
  for (bool busy = true; std::exchange(busy, false);) {
    for (const auto& [ip, host] : hosts_) {
      if (host->serving()) host->server->Settle();
    }
    for (const auto& connection : connections_) busy |= Step(*connection);
    connections_.remove_if(
        [](const auto& connection) { return !connection->caller.open() && !connection->callee.open(); });
  }
}

// Returns whether anything has happened.
bool FakeNetwork::Step(Connection& connection) {
  bool busy = false;
  if (connection.reset) {
    for (End* end : {&connection.caller, &connection.callee}) {
      if (!end->open() || HostAt(end->ip).frozen) continue;
      busy = true;
      end->client.reset();
      if (LinkHandler* const handler = std::exchange(end->handler, nullptr)) handler->OnClosed("Connection reset");
    }
    return busy;
  }
  if (!connection.established) return Establish(connection);

  End& callee = connection.callee;
  if (callee.client != nullptr && !HostAt(callee.ip).frozen) {
    busy = callee.client->Serve(callee.queued);
    const Client& client = callee.client->client;
    if (client.state() == Client::State::kClosing) callee.queued.Clear();
    if (client.state() == Client::State::kClosing || (client.closing() && client.output.empty())) callee.client.reset();
  }
  busy |= Launch(connection.caller);
  busy |= Launch(callee);
  busy |= Deliver(connection, connection.caller, callee);
  busy |= Deliver(connection, callee, connection.caller);
  return busy;
}

bool FakeNetwork::Establish(Connection& connection) {
  End& caller = connection.caller;
  End& callee = connection.callee;
  if (!caller.open() || connection.knock > clock_.SteadyNow()) return false;
  if (!Passes(caller.ip, callee.ip) || !Passes(callee.ip, caller.ip)) return false;
  Host& host = HostAt(callee.ip);
  connection.established = true;
  if (const auto acceptor = host.acceptors.find(callee.port); acceptor != host.acceptors.end()) {
    const auto shared = *std::find_if(connections_.begin(), connections_.end(),
                                      [&](const auto& each) { return each.get() == &connection; });
    acceptor->second(std::make_unique<LinkEnd>(shared, callee, caller));
  } else if (host.serving() && host.server->engine().config().settings().port == callee.port) {
    callee.client = std::make_unique<ClientEnd>(*host.server, connection);
  } else {
    connection.established = false;
    std::exchange(caller.handler, nullptr)->OnClosed("Connection refused");
    return true;
  }
  if (caller.handler != nullptr) caller.handler->OnConnected();
  return true;
}

bool FakeNetwork::Launch(End& end) {
  const auto launch = [&](std::string_view bytes) {
    const SteadyTime behind = end.travelling.empty() ? SteadyTime() : end.travelling.back().arrival;
    end.travelling.push_back({std::max(Arrival(), behind), std::string(bytes)});
    end.travelling_size += bytes.size();
  };
  if (end.queued.empty()) {
    if (end.open() || std::exchange(end.close_sent, true)) return false;
    launch({});
    return true;
  }
  if (end.travelling_size >= kWindow || HostAt(end.ip).frozen) return false;
  while (!end.queued.empty() && end.travelling_size < kWindow) {
    const size_t most = std::min(end.queued.size(), kWindow);
    const size_t size = random_.Below(2) == 0 ? most : 1 + random_.Below(most);
    launch(end.queued.view().substr(0, size));
    end.queued.Consume(size);
  }
  if (end.queued.empty() && end.handler != nullptr) end.handler->OnDrained();
  return true;
}

bool FakeNetwork::Deliver(Connection& connection, End& from, End& to) {
  if (from.travelling.empty() || from.travelling.front().arrival > clock_.SteadyNow()) return false;
  if (connection.reset || !to.open() || !to.reading || !Passes(from.ip, to.ip)) return false;
  std::string bytes = std::move(from.travelling.front().bytes);
  from.travelling.pop_front();
  from.travelling_size -= bytes.size();
  if (bytes.empty()) {
    to.client.reset();
    if (LinkHandler* const handler = std::exchange(to.handler, nullptr)) handler->OnClosed("Closed by the other end");
    return true;
  }

  const Route route = {from.ip, to.ip};
  if (const auto fault = faults_.find(route); fault != faults_.end()) {
    const auto [bytes_left, cuts] = fault->second;
    if (bytes_left >= bytes.size()) {
      fault->second.bytes_left -= bytes.size();
    } else {
      faults_.erase(fault);
      connection.reset = cuts;
      bytes[bytes_left] = static_cast<char>(static_cast<uint8_t>(bytes[bytes_left]) ^ (1 + random_.Below(255)));
      if (cuts) bytes.resize(bytes_left);
    }
  }
  delivered_[route] += bytes.size();
  if (to.client != nullptr) {
    to.client->server.engine().dispatcher().Receive(to.client->client, bytes);
  } else if (!bytes.empty()) {
    to.handler->OnBytes(bytes);
  }
  return true;
}

SteadyTime FakeNetwork::NextEvent(SteadyTime limit) {
  const SteadyTime now = clock_.SteadyNow();
  const auto consider = [&](SteadyTime time) { limit = time > now ? std::min(limit, time) : limit; };
  for (const auto& [ip, host] : hosts_) {
    if (host->serving()) consider(host->server->engine().NextDueWork());
  }
  for (const auto& connection : connections_) {
    consider(connection->knock);
    for (const End* end : {&connection->caller, &connection->callee}) {
      if (!end->travelling.empty()) consider(end->travelling.front().arrival);
    }
  }
  return limit;
}

bool FakeNetwork::RunUntil(const std::function<bool()>& done, Microseconds limit) {
  const SteadyTime end = clock_.SteadyNow() + limit;
  for (Settle(); !done(); Settle()) {
    if (clock_.SteadyNow() >= end) return false;
    clock_.Advance(std::chrono::ceil<Microseconds>(NextEvent(end) - clock_.SteadyNow()));
  }
  return true;
}

void FakeNetwork::RunFor(Microseconds duration) {
  RunUntil([] { return false; }, duration);
}

}  // namespace ketch
