#include <algorithm>
#include <array>
#include <vector>

#include "commands.h"
#include "ketch/base/numbers.h"

namespace ketch::replication {
namespace {

using LinkState = PrimaryLink::State;

void ReplyWithRoleOfReplica(const Node& node, ReplyWriter& reply) {
  constexpr std::array<std::string_view, 5> kStateNames = {"connect", "connecting", "handshake", "sync", "connected"};
  reply.Array(5);
  reply.Bulk("slave");
  reply.Bulk(node.primary()->host);
  reply.Integer(node.primary()->port);
  reply.Bulk(kStateNames[static_cast<size_t>(node.link.state())]);
  reply.Integer(node.link.state() == LinkState::kUp ? static_cast<int64_t>(node.stream.offset()) : -1);
}

void Role(Call& call) {
  const Node& node = NodeOf(call);
  ReplyWriter& reply = call.reply;
  if (node.primary()) return ReplyWithRoleOfReplica(node, reply);
  reply.Array(3);
  reply.Bulk("master");
  reply.Integer(node.stream.offset());
  const ReplyWriter::Mark start = reply.mark();
  size_t count = 0;
  for (const Replica& replica : node.replicas.all()) {
    if (!replica.online()) continue;
    const auto& [host, port] = replica.introduction().address;
    reply.BulkArray(std::array<Bytes, 3>{host, NumberText(port), NumberText(replica.acknowledged().value_or(0))});
    ++count;
  }
  reply.InsertHeader(start, &ReplyWriter::Array, count);
}

void DescribeFullSync(const Node& node, InfoWriter& out) {
  const IncomingSnapshot* const snapshot = node.link.snapshot();
  const auto read = static_cast<int64_t>(snapshot != nullptr ? snapshot->bytes_read() : 0);
  const auto total = static_cast<int64_t>(snapshot != nullptr ? snapshot->size().value_or(0) : 0);
  out.Field("master_sync_total_bytes", total);
  out.Field("master_sync_read_bytes", read);
  out.Field("master_sync_left_bytes", total - read);
  out.Field("master_sync_perc",
            fmt::format("{:.2f}", total == 0 ? 0 : 100 * static_cast<double>(read) / static_cast<double>(total)));
  out.Field("master_sync_last_io_seconds_ago", node.context.SecondsSince(node.link.last_heard()));
}

void DescribeLink(const Node& node, InfoWriter& out) {
  const Context& context = node.context;
  const PrimaryLink& link = node.link;
  const bool up = link.state() == LinkState::kUp;
  out.Field("master_host", node.primary()->host);
  out.Field("master_port", node.primary()->port);
  out.Field("master_link_status", up ? "up" : "down");
  out.Field("master_last_io_seconds_ago", up ? context.SecondsSince(link.last_heard()) : -1);
  out.Field("master_sync_in_progress", link.state() == LinkState::kFullSync);
  // Sentinel promotes the replica that shows the greatest offset.
  out.Field("slave_read_repl_offset", link.shares_history() ? link.read_offset() : 0);
  out.Field("slave_repl_offset", link.shares_history() ? context.history.offset() : 0);
  // The writes during a full sync wait on the primary, and one thread serves the link.
  out.Field("replica_full_sync_buffer_size", 0);
  out.Field("replica_full_sync_buffer_peak", 0);
  out.Field("master_current_sync_attempts", link.recent_attempts());
  out.Field("master_total_sync_attempts", link.attempts());
  if (link.state() == LinkState::kFullSync) DescribeFullSync(node, out);
  if (up) {
    out.Field("master_link_up_since_seconds", context.SecondsSince(link.up_since()));
    out.Field("master_client_io_thread", 0);
  } else {
    out.Field("master_link_down_since_seconds", link.has_synced() ? context.SecondsSince(link.down_since()) : -1);
  }
  out.Field("total_disconnect_time_sec", link.downtime().count());
  out.Field("slave_priority", context.settings.replica_priority);
  out.Field("slave_read_only", context.settings.replica_read_only);
  out.Field("replica_announced", context.settings.replica_announced);
}

void DescribeReplicas(const Node& node, InfoWriter& out) {
  constexpr std::array<std::string_view, 4> kStateNames = {"wait_bgsave", "send_bulk", "online", "online"};
  std::vector<std::string> lines;
  for (const Replica& replica : node.replicas.all()) {
    if (replica.gone()) continue;
    const auto& [host, port] = replica.introduction().address;
    lines.push_back(fmt::format("ip={},port={},state={},offset={},lag={},io-thread=0", host, port,
                                kStateNames[static_cast<size_t>(replica.state())], replica.acknowledged().value_or(0),
                                replica.online() ? replica.lag_in_seconds() : 0));
  }
  const Settings& settings = node.context.settings;
  out.Field("connected_slaves", lines.size());
  if (settings.min_replicas_to_write != 0 && settings.min_replicas_max_lag != 0) {
    out.Field("min_slaves_good_slaves", node.replicas.CountGood());
  }
  for (size_t i = 0; i < lines.size(); ++i) out.Field(fmt::format("slave{}", i), lines[i]);
}

// The offsets of single bytes count from 1.
void DescribeHistory(const Node& node, InfoWriter& out) {
  const History& history = node.context.history;
  const std::optional<History::Branch>& branch = history.branch();
  const uint64_t offset = node.stream.offset();
  out.Field("master_replid", history.id());
  out.Field("master_replid2", branch ? branch->parent_id : std::string(ReplicationPosition::kIdSize, '0'));
  out.Field("master_repl_offset", offset);
  out.Field("second_repl_offset", branch ? static_cast<int64_t>(branch->offset) + 1 : -1);
  out.Field("repl_backlog_active", history.recording());
  out.Field("repl_backlog_size", node.context.settings.repl_backlog_size);
  out.Field("repl_backlog_first_byte_offset", history.recording() ? history.backlog().begin() + 1 : 0);
  out.Field("repl_backlog_histlen", offset - history.backlog().begin());
}

constexpr Command kReportCommands[] = {
    {.name = "role",
     .summary = "Says whether this server is a primary or a replica, and how far replication has come.",
     .arity = 1,
     .flags = kNoScript | kLoading | kStale | kFast,
     .categories = category::kAdmin | category::kDangerous,
     .run = Role},
};

}  // namespace

void AddReports(Node& node, Info& info) {
  node.context.commands.Add(group::kServer, kReportCommands, &node);
  info.Add(InfoSection::kReplication, [&node](InfoWriter& out) {
    out.Field("role", node.primary() ? "slave" : "master");
    if (node.primary()) DescribeLink(node, out);
    DescribeReplicas(node, out);
    out.Field("master_failover_state", node.failover.state_name());
    DescribeHistory(node, out);
  });
  info.Add(InfoSection::kStats, [&node](InfoWriter& out) {
    const Context& context = node.context;
    out.Counter("total_net_repl_input_bytes", context.stats.bytes_in);
    out.Counter("total_net_repl_output_bytes", context.stats.bytes_out);
    out.Field("instantaneous_input_repl_kbps", fmt::format("{:.2f}", node.input_rate.PerSecond() / 1024));
    out.Field("instantaneous_output_repl_kbps", fmt::format("{:.2f}", node.output_rate.PerSecond() / 1024));
    out.Counter("sync_full", context.stats.full_syncs);
    out.Counter("sync_partial_ok", context.stats.partial_syncs);
    out.Counter("sync_partial_err", context.stats.refused_partial_syncs);
    out.Field("slave_expires_tracked_keys", node.local_deadlines.size());
    out.Counter("unexpected_error_replies", context.clients.stats().unexpected_error_replies);
  });
  info.Add(InfoSection::kMemory, [&context = node.context](InfoWriter& out) {
    const size_t held = context.history.backlog().size();
    out.Field("mem_replication_backlog", std::min(held, context.settings.repl_backlog_size));
    out.Field("mem_total_replication_buffers", held);
    out.Field("mem_replica_full_sync_buffer", 0);
    out.Field("mem_clients_slaves", context.status.buffer_memory);
  });
}

}  // namespace ketch::replication
