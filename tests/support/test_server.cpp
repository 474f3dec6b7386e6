#include "support/test_server.h"

#include <algorithm>
#include <utility>

#include "ketch/server/engine.h"
#include "support/fake_network.h"

namespace ketch {
namespace {

// Lends one of the test's executors to the engine.
class BorrowedWorker final : public Worker {
 public:
  explicit BorrowedWorker(ManualExecutor& executor) : executor_(executor) {}
  ~BorrowedWorker() override { executor_.Drain(); }
  void Post(Task task) override { executor_.Post(std::move(task)); }
  void Drain() override { executor_.Drain(); }

 private:
  ManualExecutor& executor_;
};

// Reads a value with the commands that a user would use.
class ValueDescriber {
 public:
  ValueDescriber(Dispatcher& dispatcher, size_t database)
      : dispatcher_(dispatcher), client_(dispatcher.clients(), nullptr, Client::Role::kReplay) {
    client_.database = database;
  }

  std::string Describe(const std::string& key) {
    const std::string type = Ask({"TYPE", key}).text;
    return type + " until " + Ask({"PEXPIRETIME", key}).text + ": " + DescribeValue(type, key);
  }

 private:
  Reply Ask(const std::vector<std::string>& words) {
    dispatcher_.Receive(client_, TestClient::Encode(words));
    std::string_view bytes = client_.output.view();
    Reply reply = Reply::Take(bytes);
    client_.output.Clear();
    EXPECT_NE(reply.kind, '-') << reply;
    return reply;
  }

  std::vector<std::string> Sorted(const std::vector<std::string>& words) {
    std::vector<std::string> texts = Ask(words).texts();
    std::sort(texts.begin(), texts.end());
    return texts;
  }

  std::string DescribeValue(const std::string& type, const std::string& key) {
    if (type == "string") return Ask({"GET", key}).raw;
    if (type == "list") return Ask({"LRANGE", key, "0", "-1"}).raw;
    if (type == "zset") return Ask({"ZRANGE", key, "0", "-1", "WITHSCORES"}).raw;
    if (type == "set") return TestClient::Encode(Sorted({"SMEMBERS", key}));
    if (type == "stream") return DescribeStream(Ask({"XINFO", "STREAM", key, "FULL", "COUNT", "0"}));
    std::string fields;
    for (const std::string& field : Sorted({"HKEYS", key})) {
      fields += Quote(field) + Ask({"HGET", key, field}).raw + Ask({"HPEXPIRETIME", key, "FIELDS", "1", field}).raw;
    }
    return fields;
  }

  // Leaves out the layout in memory, and when consumers were last seen, which Redis does not replicate either.
  // Each server also forgets idempotent IDs by its own clock, and only a primary sees their duplicates.
  static std::string DescribeStream(const Reply& reply) {
    std::string text = reply.elements.empty() ? reply.raw : "[";
    for (size_t i = 0; i < reply.elements.size(); ++i) {
      const std::string& name = reply.elements[i].text;
      if (name.starts_with("radix-tree-") || name == "seen-time" || name == "active-time" ||
          name.ends_with("-tracked") || name == "iids-duplicates") {
        ++i;
      } else {
        text += DescribeStream(reply.elements[i]);
      }
    }
    return text;
  }

  Dispatcher& dispatcher_;
  Client client_;
};

}  // namespace

TestServer::TestServer(FakeClock& clock, FileSystem& files, const Settings& settings)
    : own_network_(std::make_unique<FakeNetwork>(clock, 1)), network_(*own_network_), clock_(clock) {
  Start("127.0.0.1", files, settings);
}

TestServer::TestServer(FakeNetwork& network, const std::string& ip, FileSystem& files, const Settings& settings)
    : network_(network), clock_(network.clock()), random_(network.random().Next()) {
  Settings open = settings;
  open.protected_mode = false;  // It would turn away all the others, whose addresses are not loopback.
  Start(ip, files, open);
}

void TestServer::Start(const std::string& ip, FileSystem& files, const Settings& settings) {
  const auto start_worker = [this](const std::string& name) { return std::make_unique<BorrowedWorker>(worker(name)); };
  Environment environment = {clock_, random_, files, loop_, network_.At(ip), start_worker};
  environment.serve_others = [this] { serve_others_(); };
  environment.used_memory = [this] { return used_memory_(); };
  engine_ = std::make_unique<Engine>(settings, std::move(environment));
  network_.Join(ip, *this);
}

TestServer::~TestServer() { network_.Leave(*this); }

void TestServer::EndTurn() {
  Dispatcher& dispatcher = engine_->dispatcher();
  engine_->RunDueWork();
  for (size_t round = 0; round < clients_.size(); ++round) {
    for (TestClient* client : clients_) dispatcher.Receive(client->client());
  }
  dispatcher.feed().Publish();
  for (TestClient* each : clients_) {
    Client& client = each->client();
    if (client.awaited_offset > dispatcher.feed().settled_offset() || client.state() == Client::State::kClosing)
      continue;
    if (each->stalled_) continue;
    each->received_ += client.output.view();
    client.output.Clear();
    dispatcher.clients().RecountMemory(client);
  }
}

void TestServer::Settle() {
  for (bool busy = true; busy;) {
    EndTurn();
    busy = !held_["loop"] && loop_.RunOne();
    for (auto& [name, executor] : workers_) busy |= !held_[name] && executor.RunOne();
    busy |= engine_->NextDueWork() <= clock_.SteadyNow();
  }
}

std::map<std::string, std::string> TestServer::Contents() {
  std::map<std::string, std::string> contents;
  for (const Database& database : engine_->keyspace().databases()) {
    std::vector<std::string> keys;
    database.ForEach([&](const Entry& entry) { keys.emplace_back(entry.key()); });
    ValueDescriber reader(engine_->dispatcher(), database.index());
    for (const std::string& key : keys) contents[std::to_string(database.index()) + "/" + key] = reader.Describe(key);
  }
  return contents;
}

class TestClient::FakeTransport final : public Transport {
 public:
  explicit FakeTransport(std::string address) : address_(std::move(address)) {}

  void Wake() override {}
  bool PeerClosed() override { return hung_up; }
  Description Describe() const override { return {address_, "127.0.0.1:6379", 9}; }

  bool hung_up = false;

 private:
  std::string address_;
};

TestClient::TestClient(TestServer& server, std::string address)
    : server_(server),
      transport_(std::make_unique<FakeTransport>(std::move(address))),
      client_(std::make_unique<Client>(server.engine().dispatcher().clients(), transport_.get())) {
  server_.clients_.push_back(this);
}

TestClient::~TestClient() { std::erase(server_.clients_, this); }

std::string TestClient::Encode(const std::vector<std::string>& words) {
  ByteBuffer bytes;
  AppendRequest(bytes, std::vector<std::string_view>(words.begin(), words.end()));
  return std::string(bytes.view());
}

Reply TestClient::RunWords(const std::vector<std::string>& words) {
  Send(Encode(words));
  server_.Settle();
  return Read();
}

void TestClient::Send(std::string_view bytes) { server_.engine().dispatcher().Receive(*client_, bytes); }

Reply TestClient::Read() {
  std::string_view bytes = received_;
  Reply reply = Reply::Take(bytes);
  received_.erase(0, reply.raw.size());
  return reply;
}

void TestClient::HangUp() { transport_->hung_up = true; }

bool TestClient::closed() const { return client_->closing(); }

}  // namespace ketch
