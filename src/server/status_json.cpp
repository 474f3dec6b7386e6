#include "ketch/server/status_json.h"

#include <algorithm>

#include "cluster_json.h"
#include "ketch/base/memory.h"
#include "ketch/base/network.h"
#include "ketch/cluster/cluster.h"
#include "ketch/dispatch/access_control.h"
#include "ketch/dispatch/client_pause.h"
#include "ketch/metrics/info_json.h"
#include "ketch/server/engine.h"
#include "ketch/statistics/command_timings.h"

namespace ketch {
namespace {

// INFO's Clients and Memory are left out: both visit every client, and the second notes a new peak.
constexpr std::string_view kCheapInfoSections[] = {"server",      "persistence", "stats",
                                                   "replication", "cpu",         "commandstats"};

bool AdmitsStrangers(const Settings& settings, const AccessControl& access) {
  const bool open_port =
      settings.port != 0 || (settings.tls_port != 0 && settings.tls_auth_clients != ClientCertificates::kYes);
  return open_port && !settings.protected_mode && !access.LoginRequired() &&
         !std::ranges::all_of(settings.bind, IsLoopback);
}

void WriteShownSettings(const Settings& settings, JsonWriter& json) {
  json.Object([&] {
    for (const std::string_view name : {"maxmemory-policy", "appendfsync"})
      json.Key(name).Text(FindSetting(name)->type.format(settings));
    json.Key("port").Number(settings.port != 0 ? settings.port : settings.tls_port);
    json.Key("maxmemory").Number(settings.maxmemory);
    json.Key("maxclients").Number(settings.maxclients);
    json.Key("min-replicas-to-write").Number(settings.min_replicas_to_write);
    json.Key("stop-writes-on-bgsave-error").Boolean(settings.stop_writes_on_bgsave_error);
    json.Key("save").Array([&] {
      for (const SavePoint& point : settings.save) {
        json.Object([&] {
          json.Key("seconds").Number(point.seconds);
          json.Key("changes").Number(point.changes);
        });
      }
    });
  });
}

void WriteMemoryLevels(Engine& engine, size_t used, JsonWriter& json) {
  const auto& errors = engine.dispatcher().stats().errors_by_code;
  const auto refusals = errors.find("OOM");
  json.Object([&] {
    json.Key("used").Number(used);
    json.Key("counted").Number(used - std::min(used, engine.UncountedMemory()));
    json.Key("resident").Number(ResidentMemory());
    json.Key("machine").Number(MachineMemory());
    json.Key("refusals").Number(refusals == errors.end() ? 0 : refusals->second);
  });
}

void WriteClientCounts(Engine& engine, JsonWriter& json) {
  Dispatcher& dispatcher = engine.dispatcher();
  json.Object([&] {
    json.Key("connected").Number(dispatcher.clients().all().size());
    json.Key("blocked").Number(dispatcher.blocked().client_count());
    json.Key("paused").Boolean(engine.pause().paused());
    json.Key("open_to_strangers").Boolean(AdmitsStrangers(engine.config().settings(), dispatcher.clients().access()));
  });
}

void WriteKeyCounts(Keyspace& keyspace, JsonWriter& json) {
  size_t expiring = 0;
  for (const Database& database : keyspace.databases()) expiring += database.table().deadline_count();
  json.Object([&] {
    json.Key("total").Number(keyspace.KeyCount());
    json.Key("expiring").Number(expiring);
  });
}

void WriteLatencyBuckets(const DurationHistogram& histogram, JsonWriter& json) {
  json.Array([&] {
    histogram.ForEachBucket([&](DurationHistogram::Duration longest, uint64_t count) {
      json.Array([&] {
        json.Number(longest.count());
        json.Number(count);
      });
    });
  });
}

}  // namespace

StatusJson::StatusJson(Engine& engine) : engine_(engine) {
  engine.info().OnReset([this] { ++resets_; });
}

std::string StatusJson::RenderStatus(std::string_view known_layout) {
  const size_t used_memory = engine_.environment().used_memory();  // Before the answer takes any.
  const Settings& settings = engine_.config().settings();
  const cluster::Member* const member = engine_.cluster().member();
  JsonWriter json;
  json.Object([&] {
    const auto now = engine_.environment().clock.SteadyNow().time_since_epoch();
    json.Key("steady_seconds").Number(std::chrono::duration<double>(now).count());
    json.Key("resets").Number(resets_);
    WriteInfoAsJson(engine_.info().Render(kCheapInfoSections), json);
    WriteShownSettings(settings, json.Key("settings"));
    WriteMemoryLevels(engine_, used_memory, json.Key("memory"));
    WriteClientCounts(engine_, json.Key("clients"));
    WriteKeyCounts(engine_.keyspace(), json.Key("keys"));
    if (settings.latency_tracking) WriteLatencyBuckets(engine_.timings().CombinedHistogram(), json.Key("latency"));
    if (member != nullptr) WriteClusterAsJson(*member, engine_.cluster().run_id(), known_layout, json.Key("cluster"));
  });
  return json.Take();
}

std::string StatusJson::ClusterHealth() { return engine_.cluster().DescribeHealth(); }

}  // namespace ketch
