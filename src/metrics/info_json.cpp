#include "ketch/metrics/info_json.h"

#include <algorithm>
#include <initializer_list>
#include <map>
#include <optional>

#include "ketch/base/text.h"

namespace ketch {
namespace {

constexpr std::string_view kShownFields[] = {
    // Server, Stats and CPU
    "ketch_version", "run_id", "uptime_in_seconds", "server_time_usec", "total_commands_processed",
    "total_error_replies", "keyspace_hits", "keyspace_misses", "expired_keys", "evicted_keys",
    "current_eviction_exceeded_time", "rejected_connections", "total_net_input_bytes", "total_net_output_bytes",
    "used_cpu_sys_main_thread", "used_cpu_user_main_thread",
    // Persistence
    "loading", "loading_loaded_bytes", "loading_total_bytes", "loading_eta_seconds", "current_save_keys_processed",
    "current_save_keys_total", "rdb_changes_since_last_save", "rdb_bgsave_in_progress", "rdb_last_save_time",
    "rdb_last_bgsave_status", "rdb_last_bgsave_time_sec", "aof_enabled", "aof_rewrite_in_progress",
    "aof_last_bgrewrite_status", "aof_last_write_status", "aof_current_size", "aof_delayed_fsync",
    // Replication
    "role", "master_host", "master_port", "master_link_status", "master_last_io_seconds_ago",
    "master_link_down_since_seconds", "master_sync_in_progress", "master_sync_read_bytes", "master_sync_total_bytes",
    "master_repl_offset", "min_slaves_good_slaves"};

// They stay text even where they look like a number.
constexpr std::string_view kNamingFields[] = {"ketch_version", "run_id", "master_host", "ip"};

class NamedValues {
 public:
  NamedValues(std::string_view text, char between_pairs, char after_name) {
    for (const std::string_view pair : Split(text, between_pairs)) {
      const size_t end = pair.find(after_name);
      if (end != std::string_view::npos) values_.emplace(pair.substr(0, end), Trim(pair.substr(end + 1)));
    }
  }

  const std::map<std::string_view, std::string_view>& all() const { return values_; }

  // Leaves out those that it does not have.
  template <typename Names = std::initializer_list<std::string_view>>
  void WriteObject(const Names& names, JsonWriter& json) const {
    json.Object([&] {
      for (const std::string_view name : names) {
        const auto found = values_.find(name);
        if (found == values_.end()) continue;
        const bool naming = std::ranges::count(kNamingFields, name) != 0;
        const std::optional<double> number = naming ? std::nullopt : ParseDouble(found->second);
        number ? json.Key(name).Number(*number) : json.Key(name).Text(found->second);
      }
    });
  }

 private:
  std::map<std::string_view, std::string_view> values_;
};

}  // namespace

void WriteInfoAsJson(std::string_view info, JsonWriter& json) {
  const NamedValues fields(info, '\n', ':');
  fields.WriteObject(kShownFields, json.Key("info"));
  json.Key("replicas").Array([&] {
    for (size_t index = 0;; ++index) {
      const auto row = fields.all().find(Concat({"slave", NumberText(index)}));
      if (row == fields.all().end()) break;
      NamedValues(row->second, ',', '=').WriteObject({"ip", "port", "state", "offset", "lag"}, json);
    }
  });
  json.Key("commands").Object([&] {
    constexpr std::string_view kPrefix = "cmdstat_";
    for (const auto& [name, row] : fields.all()) {
      if (!name.starts_with(kPrefix)) continue;
      NamedValues(row, ',', '=').WriteObject({"calls", "usec"}, json.Key(name.substr(kPrefix.size())));
    }
  });
}

}  // namespace ketch
