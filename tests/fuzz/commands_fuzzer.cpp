// Sequences of well-formed commands from three clients, under small limits, on a whole server. Whatever they do, it
// must go on, answer in RESP, and leave files that load and hold its data.

#include <array>
#include <cstdlib>
#include <iostream>
#include <optional>

#include "fuzz/fuzz_target.h"
#include "ketch/base/log.h"
#include "ketch/base/text.h"
#include "ketch/config/config_loader.h"
#include "ketch/persistence/persistence.h"
#include "ketch/replication/replication.h"
#include "ketch/server/engine.h"
#include "support/command_generator.h"
#include "support/fake_file_system.h"
#include "support/fingerprint.h"
#include "support/test_server.h"

namespace ketch {
namespace {

constexpr std::string_view kConfig = R"(
databases 2
appendonly yes
proto-max-bulk-len 1mb
enable-debug-command yes
repl-diskless-sync-delay 0
notify-keyspace-events KEA
)";

// Settings, and the values that each may get.
constexpr std::pair<const char*, std::string_view> kSmallLimits[] = {
    {"maxmemory", "0 1 2kb 20kb"},
    {"maxmemory-policy", "noeviction allkeys-lru allkeys-lfu allkeys-random volatile-lru volatile-random volatile-ttl"},
    {"maxmemory-clients", "0 1 #%"},
    {"client-query-buffer-limit", "1mb"},
    {"tracking-table-max-keys", "0 #"},
    {"hash-max-listpack-entries", "0 #"},
    {"hash-max-listpack-value", "0 # ###"},
    {"list-max-listpack-size", "0 # -1"},
    {"set-max-intset-entries", "0 #"},
    {"set-max-listpack-entries", "0 #"},
    {"zset-max-listpack-entries", "0 #"},
    {"stream-node-max-entries", "0 #"},
    {"stream-node-max-bytes", "0 ##"},
    {"appendfsync", "always everysec no"},
    {"appendonly", "yes yes no"},
};
constexpr std::string_view kExtremeValues = "0 1 -1 yes no 2147483647 4294967296 9223372036854775807";

class Session {
 public:
  Session(uint8_t variant, std::string_view input)
      : input_(input), settings_(SettingsFor(variant)), server_(clock_, disk_, settings_) {
    const bool cluster = settings_.cluster_enabled;
    server_.set_used_memory([this] { return DataBytes() + engine().UncountedMemory(); });
    TestClient operator_client(server_);
    if (cluster) operator_client.Run("CLUSTER", "ADDSLOTSRANGE", 0, 16383);
    operator_client.RunWords(CommandGenerator::LoadLibrary());
    Wait(Seconds(cluster ? 3 : 0));
  }

  void Run() {
    while (!input_.empty() && !engine().stopped()) Step();
    if (!engine().stopped()) ExpectFilesToHoldTheData();
  }

 private:
  static Settings SettingsFor(uint8_t variant) {
    ConfigLoader loader;
    loader.ReadText(Concat({kConfig, variant % 8 == 7 ? "cluster-enabled yes\n" : "",
                            variant % 3 == 0 ? "hll-sparse-max-bytes 20\n" : ""}),
                    "the fuzzer");
    return loader.settings();
  }

  Engine& engine() { return server_.engine(); }

  uint64_t Choose(uint64_t bound) {
    uint64_t number = 0;
    for (uint64_t span = 1; span < bound && !input_.empty(); span <<= 8, input_.remove_prefix(1)) {
      number = number << 8 | static_cast<uint8_t>(input_.front());
    }
    return number % bound;
  }

  size_t DataBytes() {
    size_t bytes = 0;
    for (const Database& database : engine().keyspace().databases()) {
      database.table().ForEach([&](const Entry& entry) { bytes += entry.MemoryUsage(1); });
    }
    return bytes;
  }

  void Step() {
    std::optional<TestClient>& client = clients_[Choose(clients_.size())];
    if (!client || client->closed()) client.emplace(server_);
    switch (Choose(32)) {
      case 0:
        return client.reset();
      case 1:
        return Wait(Milliseconds(Choose(3000)));
      case 2:
        return server_.Hold(generator_.Pick("loop ketch-aof ketch-sync ketch-snapshot ketch-free"), Choose(2) == 0);
      case 3:
      case 4:
      case 5:
        Send(*client, NextSetting());
        break;
      default:
        for (const Line& line : generator_.NextUnit(CommandGenerator::kTags[0])) Send(*client, line);
    }
    if (engine().stopped()) return;
    server_.Settle();
    // A replica is sent a snapshot, which is no RESP.
    while (client->client().peer == Client::Peer::kApplication && !client->Read().raw.empty()) {
    }
  }

  Line NextSetting() {
    if (Choose(4) == 0) {
      const std::string limit = generator_.Pick("0 ## ### ####");
      return {"CONFIG", "SET", "client-output-buffer-limit",
              Concat({generator_.Pick("normal pubsub replica"), " ", limit, " ", generator_.Pick("0 ##"), " 0"})};
    }
    if (Choose(2) == 0) {
      const auto& [name, values] = kSmallLimits[Choose(std::size(kSmallLimits))];
      return {"CONFIG", "SET", name, generator_.Pick(values)};
    }
    // Strings of gigabytes would only show that memory is finite. A HyperLogLog's bytes depend on the setting under
    // which its commands are replayed, as in Redis.
    const std::string name(AllSettings()[Choose(AllSettings().size())].name);
    if (name == "proto-max-bulk-len" || name == "hll-sparse-max-bytes") return {"CONFIG", "GET", name};
    return {"CONFIG", "SET", name, generator_.Pick(kExtremeValues)};
  }

  void Send(TestClient& client, const Line& line) {
    static const bool kNarrate = std::getenv("KETCH_LOG") != nullptr;
    if (kNarrate) std::cerr << '#' << client.client().id << ' ' << Quote(Join(line, " ").substr(0, 2000)) << '\n';
    if (!engine().stopped()) client.Send(TestClient::Encode(line));
  }

  void Wait(Milliseconds duration) {
    clock_.Advance(duration);
    server_.Settle();
  }

  void ExpectFilesToHoldTheData() {
    for (std::optional<TestClient>& client : clients_) client.reset();
    KETCH_ASSERT(engine().ShutDown({.save = true}));
    const Fingerprints data = FingerprintsOf(engine().keyspace());
    for (const bool from_aof : {engine().config().settings().appendonly, false}) {
      settings_.appendonly = from_aof;
      FakeClock early;  // Before any deadline.
      FakeFileSystem copy = disk_.AfterPowerCut();
      const std::string difference =
          DescribeDifference(FingerprintsOf(TestServer(early, copy, settings_).engine().keyspace()), data);
      if (difference.empty()) continue;
      std::cerr << (from_aof ? "In the AOF, " : "In the RDB file, ") << difference << '\n';
      std::abort();
    }
  }

  std::string_view input_;
  Settings settings_;
  FakeClock clock_;
  FakeFileSystem disk_;
  TestServer server_;
  CommandGenerator generator_{engine().dispatcher().commands(), [](const RegisteredCommand&) { return true; }, clock_,
                              [this](uint64_t bound) { return Choose(bound); }};
  std::array<std::optional<TestClient>, 3> clients_;
};

}  // namespace

void Fuzz(uint8_t variant, std::string_view input) {
  SetLogLevel(std::getenv("KETCH_LOG") != nullptr ? LogLevel::kNotice : LogLevel::kNothing);
  SeedHashFunction(1);
  Session(variant, input).Run();
}

}  // namespace ketch
