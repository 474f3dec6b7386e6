#include "status_report.h"

#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "ketch/base/redis_version.h"
#include "ketch/config/config_rewriter.h"
#include "ketch/server/engine.h"
#include "ketch/server/version.h"
#include "ketch/statistics/key_sizes.h"

namespace ketch {
namespace {

constexpr Milliseconds kActiveWindow(512);

void WriteCpu(InfoWriter& out) {
  const auto write = [&](int who, std::string_view suffix) {
    rusage usage = {};
    getrusage(who, &usage);
    for (const auto& [kind, time] : {std::pair("sys", usage.ru_stime), std::pair("user", usage.ru_utime)}) {
      out.Field(Concat({"used_cpu_", kind, suffix}), fmt::format("{}.{:06}", time.tv_sec, time.tv_usec));
    }
  };
  write(RUSAGE_SELF, "");
  write(RUSAGE_CHILDREN, "_children");
  write(RUSAGE_THREAD, "_main_thread");
}

}  // namespace

StatusReport::StatusReport(Engine& engine)
    : engine_(engine),
      run_id_(engine.environment().random.HexDigits(40)),
      started_(engine.keyspace().now()),
      command_rate_(engine.timers(), [&engine] { return engine.dispatcher().stats().commands; }) {
  Info& info = engine.info();
  info.Add(InfoSection::kServer, [this](InfoWriter& out) { WriteServer(out); });
  info.Add(InfoSection::kClients, [this](InfoWriter& out) { WriteClients(out); });
  info.Add(InfoSection::kStats, [this](InfoWriter& out) { WriteStats(out); });
  info.Add(InfoSection::kCpu, WriteCpu);
  info.Add(InfoSection::kKeyspace, [this](InfoWriter& out) { WriteKeyspace(out); });
  info.Add(InfoSection::kKeySizes, [this](InfoWriter& out) { WriteKeySizes(engine_.keyspace(), out); });
}

void StatusReport::WriteServer(InfoWriter& out) const {
  const Settings& settings = engine_.config().settings();
  utsname system = {};
  uname(&system);
  const PreciseTime now = engine_.environment().clock.PreciseNow();
  const auto uptime = std::chrono::floor<Seconds>(now - started_);
  out.Field("redis_version", kRedisVersion);
  out.Field("ketch_version", KetchVersion());
  out.Field("redis_mode", settings.cluster_enabled ? "cluster" : "standalone");
  out.Field("os", Concat({system.sysname, " ", system.release, " ", system.machine}));
  out.Field("arch_bits", 8 * sizeof(void*));
  out.Field("multiplexing_api", "epoll");
  out.Field("monotonic_clock", "POSIX clock_gettime");
  out.Field("gcc_version", fmt::format("{}.{}.{}", __GNUC__, __GNUC_MINOR__, __GNUC_PATCHLEVEL__));
  out.Field("process_id", getpid());
  out.Field("process_supervised", settings.supervised == Supervisor::kNone      ? "no"
                                  : settings.supervised == Supervisor::kUpstart ? "upstart"
                                                                                : "systemd");
  out.Field("run_id", run_id_);
  out.Field("tcp_port", settings.port);
  out.Field("server_time_usec", now.time_since_epoch().count());
  out.Field("uptime_in_seconds", uptime.count());
  out.Field("uptime_in_days", std::chrono::floor<std::chrono::days>(uptime).count());
  out.Field("lru_clock", engine_.keyspace().access().clock());
  std::error_code unknown;
  out.Field("executable", std::filesystem::read_symlink("/proc/self/exe", unknown).string());
  out.Field("config_file", settings.config_file);
  out.Field("io_threads_active", false);
  if (!settings.availability_zone.empty()) out.Field("availability_zone", QuoteIfNeeded(settings.availability_zone));
}

void StatusReport::WriteClients(InfoWriter& out) const {
  Dispatcher& dispatcher = engine_.dispatcher();
  size_t largest_input = 0;
  size_t largest_output = 0;
  size_t replicas = 0;
  size_t active = 0;
  for (const auto& [id, client] : dispatcher.clients().all()) {
    largest_input = std::max(largest_input, client->input.capacity() + client->large_words.capacity());
    largest_output = std::max(largest_output, client->output.capacity());
    if (client->peer == Client::Peer::kReplica) ++replicas;
    if (engine_.keyspace().now() - client->last_active <= kActiveWindow) ++active;
  }
  out.Field("connected_clients", dispatcher.clients().all().size() - replicas);
  out.Field("active_clients", active);
  out.Field("client_recent_max_input_buffer", largest_input);
  out.Field("client_recent_max_output_buffer", largest_output);
  out.Field("blocked_clients", dispatcher.blocked().client_count() + dispatcher.gates().CountPostponed());
  out.Field("clients_in_timeout_table", dispatcher.blocked().timed_client_count());
  out.Field("watching_clients", dispatcher.watched().client_count());
  out.Field("total_watched_keys", dispatcher.watched().key_count());
  out.Field("total_blocking_keys", dispatcher.blocked().key_count());
  out.Field("total_blocking_keys_on_nokey", dispatcher.blocked().CountKeysAwaitingAnyChange());
}

void StatusReport::WriteStats(InfoWriter& out) const {
  const DispatchStats& dispatch = engine_.dispatcher().stats();
  const KeyspaceStats& keyspace = engine_.keyspace().stats();
  out.Counter("total_connections_received", dispatch.connections);
  out.Counter("total_commands_processed", dispatch.commands);
  out.Field("instantaneous_ops_per_sec", static_cast<uint64_t>(command_rate_.PerSecond()));
  out.Counter("expired_subkeys", keyspace.expired_fields);
  out.Counter("expired_keys", keyspace.expired_keys);
  out.Counter("keyspace_hits", keyspace.hits);
  out.Counter("keyspace_misses", keyspace.misses);
  out.Counter("total_error_replies", dispatch.error_replies);
  out.Counter("client_query_buffer_limit_disconnections", dispatch.query_buffer_disconnections);
  out.Counter("client_output_buffer_limit_disconnections", dispatch.output_buffer_disconnections);

  const uint64_t requests = out.Counter("avg_pipeline_length_sum", dispatch.pipelined_requests);
  const uint64_t pipelines = out.Counter("avg_pipeline_length_cnt", dispatch.pipelines);
  out.Field("avg_pipeline_length", fmt::format("{:.2f}", static_cast<double>(requests) /
                                                             static_cast<double>(std::max<uint64_t>(pipelines, 1))));
  // Dashboards chart these. They count work that Ketch never does.
  for (const std::string_view field :
       {"latest_fork_usec", "total_forks", "active_defrag_hits", "active_defrag_misses", "active_defrag_key_hits",
        "active_defrag_key_misses", "total_active_defrag_time", "current_active_defrag_time",
        "io_threaded_reads_processed", "io_threaded_writes_processed"}) {
    out.Field(field, 0);
  }
}

void StatusReport::WriteKeyspace(InfoWriter& out) const {
  for (const Database& database : engine_.keyspace().databases()) {
    const KeyTable& table = database.table();
    if (table.size() == 0) continue;
    out.Field(fmt::format("db{}", database.index()),
              fmt::format("keys={},expires={},avg_ttl={},subexpiry={}", table.size(), table.deadline_count(),
                          table.AverageTimeToLive(engine_.keyspace().now()).count(), table.timed_hash_count()));
  }
}

}  // namespace ketch
