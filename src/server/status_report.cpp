#include "status_report.h"

#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>

#include "ketch/base/memory.h"
#include "ketch/commands/commands.h"
#include "ketch/server/engine.h"
#include "ketch/server/version.h"

namespace ketch {
namespace {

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
      startup_memory_(UsedMemory()),
      sampler_(engine.timers(), [this] { Sample(); }) {
  sampler_.RunEvery(kSamplePeriod);
  Info& info = engine.info();
  info.Add(InfoSection::kServer, [this](InfoWriter& out) { WriteServer(out); });
  info.Add(InfoSection::kClients, [this](InfoWriter& out) { WriteClients(out); });
  info.Add(InfoSection::kMemory, [this](InfoWriter& out) { WriteMemory(out); });
  info.Add(InfoSection::kStats, [this](InfoWriter& out) { WriteStats(out); });
  info.Add(InfoSection::kReplication, [](InfoWriter& out) {
    out.Field("role", "master");
    out.Field("connected_slaves", 0);
  });
  info.Add(InfoSection::kCpu, WriteCpu);
  info.Add(InfoSection::kCluster, [](InfoWriter& out) { out.Field("cluster_enabled", false); });
  info.Add(InfoSection::kKeyspace, [this](InfoWriter& out) { WriteKeyspace(out); });
}

void StatusReport::Sample() {
  peak_memory_ = std::max(peak_memory_, UsedMemory());
  std::shift_left(command_counts_.begin(), command_counts_.end(), 1);
  command_counts_.back() = engine_.dispatcher().stats().commands;
}

void StatusReport::WriteServer(InfoWriter& out) const {
  utsname system = {};
  uname(&system);
  const PreciseTime now = engine_.environment().clock.PreciseNow();
  const auto uptime = std::chrono::floor<Seconds>(now - started_);
  out.Field("redis_version", kRedisVersion);
  out.Field("ketch_version", KetchVersion());
  out.Field("redis_mode", "standalone");
  out.Field("os", Concat({system.sysname, " ", system.release, " ", system.machine}));
  out.Field("arch_bits", 8 * sizeof(void*));
  out.Field("multiplexing_api", "epoll");
  out.Field("process_id", getpid());
  out.Field("run_id", run_id_);
  out.Field("tcp_port", engine_.config().settings().port);
  out.Field("server_time_usec", now.time_since_epoch().count());
  out.Field("uptime_in_seconds", uptime.count());
  out.Field("uptime_in_days", std::chrono::floor<std::chrono::days>(uptime).count());
}

void StatusReport::WriteClients(InfoWriter& out) const {
  Dispatcher& dispatcher = engine_.dispatcher();
  out.Field("connected_clients", dispatcher.clients().size());
  out.Field("blocked_clients", dispatcher.blocked().client_count());
  out.Field("watching_clients", dispatcher.watched().client_count());
  out.Field("total_watched_keys", dispatcher.watched().key_count());
  out.Field("total_blocking_keys", dispatcher.blocked().key_count());
}

void StatusReport::WriteMemory(InfoWriter& out) {
  const size_t used = UsedMemory();
  const size_t resident = ResidentMemory();
  peak_memory_ = std::max(peak_memory_, used);
  out.BytesField("used_memory", used);
  out.BytesField("used_memory_rss", resident);
  out.BytesField("used_memory_peak", peak_memory_);
  out.Field("used_memory_startup", startup_memory_);
  out.BytesField("total_system_memory", static_cast<size_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE)));
  out.BytesField("maxmemory", 0);
  out.Field("maxmemory_policy", "noeviction");
  out.Field("mem_fragmentation_ratio",
            fmt::format("{:.2f}", static_cast<double>(resident) / static_cast<double>(used)));
  out.Field("mem_allocator", AllocatorName());
  out.Field("lazyfree_pending_objects", engine_.keyspace().disposal_stats().pending.load());
  out.Field("lazyfreed_objects", engine_.keyspace().disposal_stats().done.load());
}

void StatusReport::WriteStats(InfoWriter& out) const {
  static_assert((std::tuple_size_v<decltype(command_counts_)> - 1) * kSamplePeriod == Seconds(1));
  const DispatchStats& dispatch = engine_.dispatcher().stats();
  const KeyspaceStats& keyspace = engine_.keyspace().stats();
  out.Field("total_connections_received", dispatch.connections);
  out.Field("total_commands_processed", dispatch.commands);
  out.Field("instantaneous_ops_per_sec", command_counts_.back() - command_counts_.front());
  out.Field("expired_subkeys", keyspace.expired_fields);
  out.Field("expired_keys", keyspace.expired_keys);
  out.Field("keyspace_hits", keyspace.hits);
  out.Field("keyspace_misses", keyspace.misses);
  out.Field("total_error_replies", dispatch.error_replies);
  out.Field("client_query_buffer_limit_disconnections", dispatch.query_buffer_disconnections);
  out.Field("client_output_buffer_limit_disconnections", dispatch.output_buffer_disconnections);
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
