#include "memory_report.h"

#include <algorithm>
#include <string>

#include "ketch/base/memory.h"
#include "ketch/cluster/cluster.h"
#include "ketch/persistence/persistence.h"
#include "ketch/replication/replication.h"
#include "ketch/scripting/scripting.h"
#include "ketch/server/engine.h"

namespace ketch {
namespace {

double Ratio(size_t part, size_t whole) {
  return static_cast<double>(part) / static_cast<double>(std::max<size_t>(whole, 1));
}
int64_t Excess(size_t amount, size_t over) { return static_cast<int64_t>(amount - over); }

void Usage(Call& call) {
  const auto key = call.args.Take<Key>();
  size_t samples = 5;
  while (call.args.TakeOption("SAMPLES", 1)) {
    const auto count = call.args.Take<int64_t>();
    if (count < 0) Fail(kSyntaxError);
    samples = count == 0 ? SIZE_MAX : static_cast<size_t>(count);
  }
  call.args.ExpectEnd();
  const Entry* const entry = call.db.Inspect(key);
  entry == nullptr ? call.reply.Null() : call.reply.Integer(entry->MemoryUsage(samples) + sizeof(DictLink));
}

void AllocatorReport(Call& call) { call.reply.Verbatim(DescribeAllocator()); }

void Purge(Call& call) {
  PurgeAllocator();
  call.reply.Ok();
}

}  // namespace

struct MemoryReport::Figures {
  size_t overhead() const {
    return std::min(used, startup + clients + replicas + replication + cluster_links + aof + scripts.total() + tables);
  }
  size_t dataset() const { return used - overhead(); }
  size_t beyond_startup() const { return used - std::min(used, startup); }

  size_t used = UsedMemory();
  size_t resident = ResidentMemory();
  AllocatorStats allocator = ReadAllocatorStats();
  size_t startup = 0;
  size_t clients = 0;
  size_t replicas = 0;
  size_t replication = 0;
  size_t cluster_links = 0;
  Scripting::Memory scripts;
  size_t aof = 0;
  size_t tables = 0;
  size_t resizing_tables = 0;
};

MemoryReport::MemoryReport(Engine& engine)
    : engine_(engine), peak_timer_(engine.timers(), [this] { NotePeak(UsedMemory()); }) {
  constexpr std::string_view kTips = "nondeterministic_output request_policy:all_shards response_policy:special";
  static constexpr Command kCommands[] = {
      {.name = "memory", .summary = "Shows where the memory is.", .arity = -2},
      {.name = "memory|doctor",
       .summary = "Describes in words what is unusual about the use of memory.",
       .arity = 2,
       .tips = kTips,
       .run = Bind<&MemoryReport::Doctor>},
      {.name = "memory|malloc-stats",
       .summary = "Gives the allocator's own report.",
       .arity = 2,
       .tips = kTips,
       .run = AllocatorReport},
      {.name = "memory|purge",
       .summary = "Gives free pages back to the system now.",
       .arity = 2,
       .tips = "request_policy:all_shards response_policy:all_succeeded",
       .run = Purge},
      {.name = "memory|stats",
       .summary = "Divides the memory among data, tables and buffers.",
       .arity = 2,
       .tips = kTips,
       .run = Bind<&MemoryReport::Stats>},
      {.name = "memory|usage",
       .syntax = "key [SAMPLES count]",
       .summary = "Estimates the bytes that a key and its value take. SAMPLES 0 looks at every element.",
       .arity = -3,
       .flags = kReadOnly,
       .keys = {OneKey(kReadsKey, 2)},
       .run = Usage},
  };
  engine.dispatcher().commands().Add(group::kServer, kCommands, this);
  engine.info().Add(InfoSection::kMemory, [this](InfoWriter& out) { WriteInfo(out); });
  peak_timer_.RunEvery(Milliseconds(100));
}

void MemoryReport::NoteStartup() { startup_ = UsedMemory(); }

void MemoryReport::NotePeak(size_t used) {
  if (used <= peak_) return;
  peak_ = used;
  peak_time_ = engine_.keyspace().now();
}

MemoryReport::Figures MemoryReport::Measure() {
  Figures figures = {.startup = startup_,
                     .replicas = engine_.dispatcher().replication().buffer_memory,
                     .replication = engine_.replication().memory(),
                     .cluster_links = engine_.cluster().link_memory(),
                     .scripts = engine_.scripting().memory(),
                     .aof = engine_.persistence().aof().backlog()};
  NotePeak(figures.used);
  for (const auto& [id, client] : engine_.dispatcher().clients().all()) {
    if (client->peer != Client::Peer::kReplica) figures.clients += client->MemoryUsage();
  }
  for (const Database& database : engine_.keyspace().databases()) {
    figures.tables += database.table().TableMemory();
    if (database.table().resizing()) ++figures.resizing_tables;
  }
  return figures;
}

void MemoryReport::WriteInfo(InfoWriter& out) {
  const Figures memory = Measure();
  const auto percentage = [&](std::string_view name, size_t part, size_t whole) {
    out.Field(name, fmt::format("{:.2f}%", 100 * Ratio(part, whole)));
  };
  const auto comparison = [&](std::string_view name, size_t amount, size_t base) {
    out.Field(Concat({name, "_ratio"}), fmt::format("{:.2f}", Ratio(amount, base)));
    out.Field(Concat({name, "_bytes"}), Excess(amount, base));
  };
  out.BytesField("used_memory", memory.used);
  out.BytesField("used_memory_rss", memory.resident);
  out.BytesField("used_memory_peak", peak_);
  out.Field("used_memory_peak_time", UnixSeconds(peak_time_));
  percentage("used_memory_peak_perc", memory.used, peak_);
  out.Field("used_memory_overhead", memory.overhead());
  out.Field("used_memory_startup", memory.startup);
  out.Field("used_memory_dataset", memory.dataset());
  percentage("used_memory_dataset_perc", memory.dataset(), memory.beyond_startup());
  out.Field("allocator_allocated", memory.allocator.allocated);
  out.Field("allocator_active", memory.allocator.active);
  out.Field("allocator_resident", memory.allocator.resident);
  out.BytesField("total_system_memory", MachineMemory());
  comparison("allocator_frag", memory.allocator.active, memory.allocator.allocated);
  comparison("allocator_rss", memory.allocator.resident, memory.allocator.active);
  comparison("rss_overhead", memory.resident, memory.allocator.resident);
  comparison("mem_fragmentation", memory.resident, memory.used);
  out.Field("mem_clients_normal", memory.clients);
  out.Field("mem_aof_buffer", memory.aof);
  out.Field("mem_allocator", AllocatorName());
  out.Field("active_defrag_running", false);
  out.Field("lazyfree_pending_objects", engine_.keyspace().disposal_stats().pending.load());
  out.Counter("lazyfreed_objects", engine_.keyspace().disposal_stats().done);
}

void MemoryReport::Stats(Call& call) {
  const Figures memory = Measure();
  const size_t keys = call.keyspace.KeyCount();
  const ReplyWriter::Mark start = call.reply.mark();
  size_t fields = 0;
  const auto field = [&](std::string_view name) -> ReplyWriter& {
    ++fields;
    call.reply.Bulk(name);
    return call.reply;
  };
  const auto comparison = [&](std::string_view name, size_t amount, size_t base) {
    field(Concat({name, ".ratio"})).Double(Ratio(amount, base));
    field(Concat({name, ".bytes"})).Integer(Excess(amount, base));
  };
  field("peak.allocated").Integer(peak_);
  field("total.allocated").Integer(memory.used);
  field("startup.allocated").Integer(memory.startup);
  field("replication.backlog").Integer(memory.replication);
  field("clients.slaves").Integer(memory.replicas);
  field("clients.normal").Integer(memory.clients);
  field("cluster.links").Integer(memory.cluster_links);
  field("aof.buffer").Integer(memory.aof);
  field("lua.caches").Integer(memory.scripts.script_sources);
  field("functions.caches").Integer(memory.scripts.function_sources);
  field("script.VMs").Integer(memory.scripts.heaps);
  for (const Database& database : call.keyspace.databases()) {
    if (database.table().size() == 0) continue;
    field(fmt::format("db.{}", database.index())).Map(2);
    call.reply.Bulk("overhead.hashtable.main");
    call.reply.Integer(database.table().TableMemory());
    call.reply.Bulk("overhead.hashtable.expires");
    call.reply.Integer(0);  // Deadlines have no table of their own.
  }
  field("overhead.db.hashtable.lut").Integer(memory.tables);
  field("overhead.total").Integer(memory.overhead());
  field("db.dict.rehashing.count").Integer(memory.resizing_tables);
  field("keys.count").Integer(keys);
  field("keys.bytes-per-key").Integer(keys == 0 ? 0 : memory.beyond_startup() / keys);
  field("dataset.bytes").Integer(memory.dataset());
  field("dataset.percentage").Double(100 * Ratio(memory.dataset(), memory.beyond_startup()));
  field("peak.percentage").Double(100 * Ratio(memory.used, peak_));
  field("allocator.allocated").Integer(memory.allocator.allocated);
  field("allocator.active").Integer(memory.allocator.active);
  field("allocator.resident").Integer(memory.allocator.resident);
  comparison("allocator-fragmentation", memory.allocator.active, memory.allocator.allocated);
  comparison("allocator-rss", memory.allocator.resident, memory.allocator.active);
  comparison("rss-overhead", memory.resident, memory.allocator.resident);
  field("fragmentation").Double(Ratio(memory.resident, memory.used));
  field("fragmentation.bytes").Integer(Excess(memory.resident, memory.used));
  call.reply.InsertHeader(start, &ReplyWriter::Map, fields);
}

void MemoryReport::Doctor(Call& call) {
  const Figures memory = Measure();
  const auto far_above = [](size_t amount, size_t base) { return amount > base + base / 2 + (size_t{32} << 20); };
  std::string findings;
  if (far_above(peak_, memory.used)) {
    findings += fmt::format("The peak was {:.1f} times the present use. Leave the machine room for it.\n",
                            Ratio(peak_, memory.used));
  }
  if (far_above(memory.allocator.active, memory.allocator.allocated)) {
    findings += fmt::format("{} bytes are free inside pages that are in use. New data of like size will fill them.\n",
                            Excess(memory.allocator.active, memory.allocator.allocated));
  }
  if (far_above(memory.resident, memory.allocator.active)) {
    findings += "Many free pages have not gone back to the system yet. MEMORY PURGE returns them.\n";
  }
  if (far_above(memory.clients, memory.dataset() / 4)) {
    findings += fmt::format("Clients hold {} bytes. CLIENT LIST shows which, and maxmemory-clients bounds them.\n",
                            memory.clients);
  }
  call.reply.Verbatim(findings.empty() ? "Nothing is unusual about the use of memory.\n" : findings);
}

}  // namespace ketch
