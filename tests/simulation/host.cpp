#include "simulation/host.h"

#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <utility>

#include "ketch/base/log.h"
#include "ketch/base/text.h"
#include "ketch/persistence/aof_repair.h"
#include "ketch/persistence/persistence.h"
#include "ketch/replication/replication.h"
#include "ketch/server/engine.h"

namespace ketch::simulation {

void Narrate(const Host& host, std::string_view what, const Line& words) {
  static const bool kWanted = std::getenv("KETCH_LOG") != nullptr;
  if (!kWanted) return;
  std::cout << host.ip() << ' ' << what;
  for (const std::string& word : words) std::cout << ' ' << Quote(word.substr(0, 48));
  std::cout << std::endl;
}

Connection::Connection(Host& host) : host_(host) {
  client_.emplace(host.engine().dispatcher().clients(), static_cast<Transport*>(this));
  host_.connections_.push_back(this);
}

Connection::~Connection() { host_.connections_.remove(this); }

void Connection::Send(const Line& words) {
  if (closed()) return;
  Narrate(host_, Concat({"#", std::to_string(client_->id), " sends"}), words);
  unsent_ += TestClient::Encode(words);
  Wake();
}

std::optional<Reply> Connection::Take() {
  if (replies_.empty()) return std::nullopt;
  Reply reply = std::move(replies_.front());
  replies_.pop_front();
  return reply;
}

void Connection::RunInput() {
  Dispatcher& dispatcher = host_.engine().dispatcher();
  if (closed() || !woken_ || &*client_ == dispatcher.clients().running()) return;
  const bool held = client_->awaited_offset > dispatcher.feed().settled_offset();
  dispatcher.Receive(*client_, held ? std::string() : std::exchange(unsent_, {}));
}

void Connection::DeliverOutput() {
  constexpr size_t kLargestBufferKept = size_t{256} << 10;
  if (closed() || !woken_) return;
  if (client_->state() == Client::State::kClosing) return client_.reset();
  if (!reading || client_->awaited_offset > host_.engine().dispatcher().feed().settled_offset()) return;
  if (!client_->output.empty()) host_.witness().NoteDelivery(*client_);
  for (std::string_view bytes = client_->output.view(); !bytes.empty();) {
    const Reply& reply = replies_.emplace_back(Reply::Take(bytes));
    Narrate(host_, Concat({"#", std::to_string(client_->id), " gets"}), {reply.raw});
  }
  client_->output.Clear();
  client_->output.ReleaseIfEmpty(kLargestBufferKept);
  host_.engine().dispatcher().clients().RecountMemory(*client_);
  woken_ = !unsent_.empty() || (client_->running() && !client_->input.empty());
  if (client_->closing()) client_.reset();
}

Host::Host(FakeNetwork& network, std::string ip, const Settings& settings, Witness::OnRemoval on_removal)
    : network_(network), ip_(std::move(ip)), on_removal_(std::move(on_removal)) {
  Start(settings);
}

Host::~Host() { Stop(); }

void Host::Start(const Settings& settings) {
  server_.emplace(network_, ip_, *disk_, settings);
  witness_.emplace(engine(), journal_, on_removal_);
  server_->set_used_memory([this] { return UsedMemory(); });
  server_->set_serve_others([this] { ServeFromScript(); });
}

// All servers share the process's memory, so each is told a sum of its parts. The data and the room in clients' buffers
// are measured here. For the rest, the server is taken at its word.
size_t Host::UsedMemory() {
  size_t room = 0;
  for (const Connection* connection : connections_) {
    if (!connection->closed()) room += connection->client().output.capacity() - connection->client().output.size();
  }
  const size_t known_room = engine().dispatcher().clients().memory().passing();
  return witness_->DataBytes() + engine().UncountedMemory() + room - std::min(room, known_room);
}

void Host::Stop() {
  for (Connection* connection : connections_) connection->client_.reset();
  server_->set_used_memory([] { return 0; });
  witness_.reset();
  server_.reset();
}

void Host::Turn() {
  for (Connection* connection : connections_) connection->RunInput();
  server_->EndTurn();
  for (Connection* connection : connections_) connection->DeliverOutput();
}

void Host::Step(const std::string& thread) { (thread == "loop" ? server_->loop() : server_->worker(thread)).RunOne(); }

void Host::ServeFromScript() {
  Narrate(*this, "serves others from a script");
  if (network_.random().Below(4) == 0) network_.DropClientsOf(ip_);
  for (Connection* connection : connections_) connection->RunInput();
}

Reply Host::Ask(const Line& words) {
  Connection connection(*this);
  connection.Send(words);
  Turn();
  return connection.Take().value_or(Reply());
}

std::string Host::Info(const std::string& field) {
  const std::string text = engine().info().Render({});
  const size_t line = text.find("\n" + field + ":");
  if (line == std::string::npos) return "";
  const size_t start = line + field.size() + 2;
  return text.substr(start, text.find('\r', start) - start);
}

bool Host::is_primary() { return !engine().replication().primary(); }

const Settings& Host::settings() { return engine().config().settings(); }

void Host::Mend() {
  disk_->fault = nullptr;
  disk_->free_space = disk_->longest_write = SIZE_MAX;
  for (const char* thread : kThreads) server_->Hold(thread, false);
}

// Frames are appended while a sync runs. If that fails and the power goes before they are written again, the log has a
// gap, which the operator has to cut off. Every promise must hold all the same.
FakeFileSystem Host::DiskAfter(Crash crash) {
  if (crash == Crash::kKill) return disk_->AfterKill();
  FakeFileSystem disk = disk_->AfterPowerCut(&network_.random());
  const AofLocation location = engine().persistence().aof().location();
  if (!settings().appendonly || !disk.Exists(location.ManifestPath())) return disk;
  const DataSet log = DataSet::OfAof(disk, location);
  if (std::none_of(log.files.begin(), log.files.end(), [&](const DataFile& file) { return disk.HasGap(file.path); }))
    return disk;
  Narrate(*this, "has its AOF repaired");
  const std::optional<CheckReport::Fault> fault = CheckDataFiles(disk, log.files).fault;
  if (fault && fault->sound_end && disk.HasGap(fault->path)) CutLog(disk, log, *fault->sound_end);
  return disk;
}

void Host::Rehearse(Crash crash) { ExpectPromisesKept(DiskAfter(crash), crash); }

void Host::Restart(Crash crash) {
  Narrate(*this, crash == Crash::kKill ? "is killed" : "loses power");
  const Settings last_settings = settings();
  auto disk = std::make_unique<FakeFileSystem>(DiskAfter(crash));
  ExpectPromisesKept(disk->AfterKill(), crash);
  if (testing::Test::HasFailure()) return;
  Stop();
  disk_ = std::move(disk);
  Start(last_settings);
}

// The copy starts on a clock of its own, at a time before any deadline, so it shows just what the files hold.
void Host::ExpectPromisesKept(FakeFileSystem disk, Crash crash) {
  FakeClock early;
  Fingerprints loaded;
  try {
    loaded = FingerprintsOf(TestServer(early, disk, settings()).engine().keyspace());
  } catch (const OperatorError& error) {
    FAIL() << "Invariant 2: " << ip_ << " cannot load its files: " << error.what();
  }
  witness_->State();
  for (const auto& [key, fingerprint] : loaded) {
    ASSERT_TRUE(journal_.fingerprints.contains(fingerprint))
        << "Invariant 2: the files of " << ip_ << " give " << key << " a value that it never had.";
  }
  const auto difference = [&] { return DescribeDifference(loaded, FingerprintsOf(engine().keyspace())); };
  const auto known = journal_.latest_number.find(Journal::StateOf(loaded));
  ASSERT_TRUE(known != journal_.latest_number.end())
      << "Invariant 2: the files of " << ip_ << " hold data that it never had. Against its memory: " << difference();
  const uint64_t promised = !settings().appendonly  ? journal_.promised.saved
                            : crash == Crash::kKill ? journal_.promised.after_kill
                                                    : journal_.promised.after_power_cut;
  ASSERT_GE(known->second, promised) << "Invariant 1: " << ip_ << " has lost what it acknowledged: " << difference();
}

}  // namespace ketch::simulation
