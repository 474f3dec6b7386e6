#include "simulation/world.h"

#include <algorithm>
#include <cerrno>

#include "ketch/base/text.h"
#include "ketch/config/config_loader.h"
#include "ketch/persistence/persistence.h"
#include "ketch/replication/replication.h"
#include "ketch/server/engine.h"

namespace ketch::simulation {
namespace {

constexpr std::string_view kBaseConfig = R"(
databases 2
proto-max-bulk-len 1mb
busy-reply-threshold 1
auto-aof-rewrite-min-size 512kb
repl-timeout 4
repl-ping-replica-period 1
min-replicas-max-lag 2
notify-keyspace-events KEA
)";

constexpr std::string_view kEncodings = R"(
hash-max-listpack-entries 2
set-max-intset-entries 2
set-max-listpack-entries 2
zset-max-listpack-entries 2
list-max-listpack-size 2
stream-node-max-entries 2
hll-sparse-max-bytes 30
)";

constexpr std::string_view kPersistence =
    "appendonly yes\nappendfsync always\nsave \"\"|appendonly yes\nappendfsync always\nsave 3 1|"
    "appendonly yes\nsave \"\"|save 2 1|save \"\"";

// What an operator may send to any server at any time. CONFIG SET goes before those that begin in lower case.
constexpr std::string_view kChores =
    "BGSAVE|BGSAVE|BGREWRITEAOF|BGREWRITEAOF|SAVE|CLIENT PAUSE 300 WRITE|CLIENT PAUSE 50|CLIENT KILL TYPE normal|"
    "CLIENT KILL TYPE replica|CLIENT KILL TYPE master|appendonly no|appendonly yes|appendonly yes|appendonly yes|"
    "appendfsync always|appendfsync everysec|appendfsync no|maxmemory 0|maxmemory 300kb|maxmemory 1mb|"
    "maxmemory-policy allkeys-lru|maxmemory-policy allkeys-lfu|maxmemory-policy allkeys-random|"
    "maxmemory-policy volatile-lru|maxmemory-policy volatile-ttl|maxmemory-policy noeviction|"
    "maxmemory-clients 0|maxmemory-clients 600kb|tracking-table-max-keys 2|tracking-table-max-keys 0|"
    "client-output-buffer-limit 'normal 20kb 0 0 pubsub 8kb 2kb 1'|client-output-buffer-limit 'normal 0 0 0'|"
    "client-output-buffer-limit 'replica 200kb 0 0'|client-output-buffer-limit 'replica 0 0 0'|"
    "HOTKEYS START METRICS 2 CPU NET DURATION 2|HOTKEYS STOP|HOTKEYS GET|commandlog-reply-larger-than 100|"
    "cluster-slot-stats-enabled yes|cluster-slot-stats-enabled no|CLUSTER SLOT-STATS ORDERBY memory-bytes|"
    "import-mode yes|import-mode no|import-mode no|import-mode no|"
    "min-replicas-to-write 1|min-replicas-to-write 0|min-replicas-to-write 0|repl-diskless-sync no|"
    "aof-use-rdb-preamble no|aof-use-rdb-preamble yes|BGSAVE CANCEL|"
    "repl-diskless-sync yes|rdbcompression no|rdbcompression yes|replica-serve-stale-data no|"
    "replica-serve-stale-data yes";

constexpr const char* kTalliedFields[] = {"total_commands_processed",
                                          "expired_keys",
                                          "expired_subkeys",
                                          "evicted_keys",
                                          "rdb_saves",
                                          "aof_rewrites",
                                          "sync_full",
                                          "sync_partial_ok"};

}  // namespace

World::World(uint64_t seed, Coverage& coverage) : network_(clock_, ~seed), random_(seed), coverage_(coverage) {
  SeedHashFunction(seed);
  network_.set_delay({}, Milliseconds(OneIn(4) ? 50 : 2));
  common_config_ = Concat({kBaseConfig, OneIn(2) ? kEncodings : "", "maxmemory ", Pick("0 300kb 1mb"),
                           "\nmaxmemory-policy allkeys-lru\nrepl-backlog-size ", Pick("16kb 1mb"), "\n"});
}

World::~World() {
  users_.clear();
  hosts_.clear();
}

Host& World::AddHost(const std::string& config) {
  ConfigLoader loader;
  loader.ReadText(
      Concat({common_config_, Pick(kPersistence, '|'), "\nrepl-diskless-sync-delay ", Pick("0 0 1"), "\n", config}),
      "the simulation");
  const auto on_removal = [this](std::string_view key) {
    for (Counter* counter : counters_) {
      if (key.empty() || key == counter->key()) counter->Forget();
    }
  };
  return hosts_.emplace_back(network_, "10.0.0." + std::to_string(hosts_.size() + 1), loader.settings(), on_removal);
}

CommandGenerator World::MakeGenerator(const CommandGenerator::Filter& wanted) {
  return {hosts_[0].engine().dispatcher().commands(), wanted, clock_,
          [this](uint64_t bound) { return random_.Below(bound); }};
}

std::string World::Pick(std::string_view choices, char separator) {
  const std::vector<std::string_view> all = Split(choices, separator);
  return std::string(all[random_.Below(all.size())]);
}

Host& World::HostAt(std::string_view ip) {
  const auto found = std::find_if(hosts_.begin(), hosts_.end(), [&](const Host& host) { return host.ip() == ip; });
  KETCH_ASSERT(found != hosts_.end());
  return *found;
}

Host* World::RootOf(Host& host) {
  Host* at = &host;
  for (size_t hops = 0; hops < hosts_.size(); ++hops) {
    if (at->is_primary()) return at;
    at = &HostAt(at->engine().replication().primary()->host);
  }
  return nullptr;
}

bool World::IsInStep(Host& host) {
  Host* const root = RootOf(host);
  if (root == nullptr || host.engine().persistence().loading()) return false;
  const Replication& replication = host.engine().replication();
  return root == &host || (replication.link_up() && replication.offset() == root->engine().replication().offset() &&
                           host.Info("master_replid") == root->Info("master_replid"));
}

bool World::RunUntil(const std::function<bool()>& done, Microseconds limit) {
  const auto serve_and_ask = [&] {
    for (Host& host : hosts_) host.Turn();
    network_.Settle();
    for (Host& host : hosts_) host.Turn();
    return done();
  };
  return network_.RunUntil(serve_and_ask, limit);
}

void World::RunFor(Microseconds duration) {
  RunUntil([] { return false; }, duration);
}

void World::Run(int seasons, int steps_in_each) {
  Form();
  users_.push_back(std::make_unique<Syncer>(*this));  // Its audit comes before any further write could help it.
  for (int i = 0; i < 4; ++i) users_.push_back(std::make_unique<Pipeliner>(*this));
  for (int i = 0; i < 2; ++i) users_.push_back(std::make_unique<Wanderer>(*this));
  users_.push_back(std::make_unique<Cacher>(*this));
  for (const std::string_view tag : CommandGenerator::kTags) {
    auto counter = std::make_unique<Counter>(*this, Concat({tag, "counter"}));
    counters_.push_back(counter.get());
    users_.push_back(std::move(counter));
  }
  for (int season = 0; season < seasons && !testing::Test::HasFailure(); ++season) {
    stormy_ = season % 2 == 1;
    Narrate(hosts_[0], stormy_ ? "sees a storm begin" : "sees a calm begin");
    for (int step = 0; step < steps_in_each && !testing::Test::HasFailure(); ++step) Step();
    if (!testing::Test::HasFailure()) ComeToRest();
  }
  for (Host& host : hosts_) Tally(host);
}

void World::Step() {
  Host& host = OneIn(2) ? HomeOf(AnyTag()) : AnyHost();
  if (OneIn(3)) Administer(host);
  if (OneIn(4)) Operate();
  if (OneIn(5)) AfflictDisk(host);
  if (OneIn(8)) AfflictNetwork(AnyHost());
  Interleave(host);
  if (OneIn(3)) host.Rehearse(OneIn(2) ? Host::Crash::kKill : Host::Crash::kPowerCut);
  if (OneIn(12) && (stormy_ || IsExpendable(host))) Crash(host);
  RunFor(Microseconds(random_.Below(OneIn(6) ? 700'000 : 10'000)));
  CheckPositions();
}

// Users, turns and single tasks come in any order, on a clock that makes each slice of work short.
void World::Interleave(Host& host) {
  clock_.SimulateWork(Microseconds(OneIn(2) ? 300 : 20));
  for (int moment = 0; moment < 20; ++moment) {
    if (OneIn(2)) users_[random_.Below(users_.size())]->Act();
    if (OneIn(4)) clock_.Advance(Milliseconds(random_.Below(20)));
    (OneIn(4) ? AnyHost() : host).Turn();
    host.Step(Host::kThreads[random_.Below(std::size(Host::kThreads))]);
  }
  clock_.SimulateWork({});
}

void World::Administer(Host& host) {
  Line chore = *SplitWords(Pick(kChores, '|'));
  if (chore[0] == ToLower(chore[0])) chore.insert(chore.begin(), {"CONFIG", "SET"});
  host.Ask(chore);
}

void World::AfflictDisk(Host& host) {
  if (OneIn(3)) {
    Narrate(host, "is mended");
    host.Mend();
  } else if (!OneIn(3)) {
    const std::string thread = Host::kThreads[random_.Below(std::size(Host::kThreads))];
    Narrate(host, "holds up", {thread});
    host.server().Hold(thread);
  } else if (stormy_ || !host.settings().cluster_enabled) {  // A node that cannot save its view may be failed over.
    Narrate(host, "has a failing disk");
    ++coverage_["failing disks"];
    host.disk().longest_write = 20'000;
    host.disk().fault = [this](FakeFileSystem::Operation) { return !OneIn(4) ? 0 : OneIn(2) ? ENOSPC : EIO; };
  }
}

void World::AfflictNetwork(Host& host) {
  const std::optional<HostAndPort> upstream = host.engine().replication().primary();
  if (OneIn(2)) {
    network_.Heal();
  } else if (stormy_ && OneIn(2)) {
    Narrate(host, "is cut off");
    OneIn(2) ? network_.Isolate(host.ip()) : network_.Partition(host.ip(), AnyHost().ip());
  } else if (upstream && OneIn(2)) {
    network_.CutAfter(upstream->host, host.ip(), random_.Below(100'000));
  } else if (upstream) {
    Narrate(host, "falls behind its primary");
    network_.Partition(upstream->host, host.ip());
    for (int round = 0; round < 3; ++round) {
      Interleave(HostAt(upstream->host));
      RunFor(Milliseconds(random_.Below(200)));
    }
    if (!stormy_) network_.Heal();
  }
}

// On a slow clock the load takes many slices, between which the server is up.
void World::Crash(Host& host) {
  Tally(host);
  ++coverage_["crashes"];
  const Host::Crash crash = OneIn(2) ? Host::Crash::kKill : Host::Crash::kPowerCut;
  clock_.SimulateWork(Milliseconds(OneIn(2) ? 10 : 0));
  host.Restart(crash);
  clock_.SimulateWork({});
  Interleave(host);
}

void World::ComeToRest() {
  Narrate(hosts_[0], "sees everything mended");
  network_.Heal();
  network_.CancelFaults();
  for (Host& host : hosts_) host.Mend();
  RunFor(Seconds(1));
  Restore();
  for (const auto& user : users_) {
    if (!testing::Test::HasFailure()) user->Audit();
  }
  const auto at_rest = [&](Host& host) {
    Persistence& persistence = host.engine().persistence();
    return IsInStep(host) && !persistence.snapshots().busy() && persistence.aof().backlog() == 0;
  };
  if (testing::Test::HasFailure()) return;
  RunFor(Seconds(1));
  RunUntil([&] { return std::all_of(hosts_.begin(), hosts_.end(), at_rest); });
  for (Host& host : hosts_) {
    ASSERT_TRUE(at_rest(host)) << "Invariant 7: " << host.ip() << " does not catch up.\n" << host.Ask({"INFO"}).text;
    Audit(host);
  }
  for (Counter* counter : counters_) {
    if (stormy_) counter->Forget();
  }
}

void World::Audit(Host& host) {
  Keyspace& keyspace = host.engine().keyspace();
  const Settings& settings = host.settings();
  const Fingerprints data = FingerprintsOf(keyspace);
  EXPECT_EQ(DescribeDifference(data, host.witness().Data()), "") << host.ip() << " has changed a key unannounced.";
  host.Rehearse(Host::Crash::kPowerCut);
  if (!host.is_primary()) {
    if (!settings.replica_read_only) return;
    EXPECT_EQ(DescribeDifference(data, FingerprintsOf(RootOf(host)->engine().keyspace())), "")
        << "Invariant 2: " << host.ip() << " differs from its primary.";
    return;
  }
  if (keyspace.expiry_mode() != ExpiryMode::kRemove) return;
  const EvictionPolicy policy = settings.maxmemory_policy;
  const bool full = settings.maxmemory != 0 && policy.order != EvictionPolicy::Order::kNone &&
                    host.witness().DataBytes() > settings.maxmemory;
  for (const Database& database : keyspace.databases()) {
    database.table().ForEach([&](const Entry& entry) {
      const bool evictable = !policy.only_with_deadline || entry.deadline().value_or(kNever) != kNever;
      EXPECT_FALSE(full && evictable) << "Invariant 5: " << host.ip() << " is full, and keeps " << entry.key();
      EXPECT_GT(entry.due(), keyspace.now() - Seconds(1)) << "Invariant 7: " << entry.key() << " has not expired.";
    });
  }
}

// Whoever claims a place in a history must have the data that everybody else has had there.
void World::CheckPositions() {
  for (Host& host : hosts_) {
    const auto position = host.engine().persistence().snapshots().position();
    if (!position || host.engine().persistence().loading() || !host.settings().replica_read_only) continue;
    const Fingerprints data = host.witness().Data();
    const Fingerprints& usual = data_by_position_.try_emplace({position->id, position->offset}, data).first->second;
    ASSERT_TRUE(data == usual) << "Invariant 4: " << host.ip() << " has data of its own at offset " << position->offset
                               << ": " << DescribeDifference(data, usual);
  }
}

void World::Tally(Host& host) {
  for (const char* field : kTalliedFields) coverage_[field] += std::stoll(host.Info(field));
  if (!host.settings().replica_read_only) return;
  EXPECT_EQ(host.Info("unexpected_error_replies"), "0") << "Invariant 2: a primary's command failed on " << host.ip();
}

}  // namespace ketch::simulation
