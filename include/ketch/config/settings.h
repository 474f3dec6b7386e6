#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "ketch/config/client_class.h"
#include "ketch/config/encoding_limits.h"
#include "ketch/config/eviction_policy.h"
#include "ketch/config/shutdown_options.h"

namespace ketch {

enum class LogLevel;
enum class LogFormat;
enum class LogTimeFormat;
enum class HashFunction;
enum class EndpointType { kIp, kHostname, kUnknown };
enum class VersionCheck : uint8_t { kStrict, kRelaxed };
enum class PropagationErrors : uint8_t { kIgnore, kPanic, kPanicOnReplicas };
enum class AppendFsync { kAlways, kEverySecond, kNo };
enum class Permission { kNo, kYes, kLocal };
enum class Supervisor { kNone, kUpstart, kSystemd, kDetect };
enum class OomScore { kUntouched, kRelative, kAbsolute };

struct HostAndPort {
  bool operator==(const HostAndPort&) const = default;

  std::string host;
  uint16_t port{};
};

struct SavePoint {
  int64_t seconds;
  uint64_t changes;
};

// A `user` line of a config file or an ACL file.
struct UserLine {
  std::vector<std::string> words;  // The name, and then the rules.
  std::string place;               // For messages: "ketch.conf, line 7".
};

// A `rename-command` line.
struct CommandRename {
  std::string from;
  std::string to;  // Empty to remove the command.
  std::string place;
};

enum class ClientCertificates { kNo, kYes, kOptional };
enum class CertificateField { kCommonName, kUri, kNone };

// What CLUSTER SLOT-STATS gives beyond the count of keys.
struct SlotMetrics {
  bool time = false;
  bool traffic = false;
  bool memory = false;
};

// The value of every setting. What each one means, and its default, is in its row of the settings table.
struct Settings : EncodingLimits {
  // Every setting at its default.
  Settings();

  // Network
  std::vector<std::string> bind;
  uint16_t port{};
  int tcp_backlog{};
  std::string unixsocket;
  uint32_t unixsocketperm{};
  std::string unixsocketgroup;
  uint32_t socket_mark_id{};
  std::string availability_zone;
  int64_t proto_max_bulk_len{};
  size_t client_query_buffer_limit{};

  // Access
  std::string requirepass;
  std::vector<UserLine> users;
  std::vector<CommandRename> command_renames;
  std::string aclfile;
  bool acl_pubsub_default{};  // Whether a new user may use all channels.
  size_t acllog_max_len{};
  bool protected_mode{};
  Permission enable_protected_configs{};
  std::string bind_source_addr;
  uint16_t metrics_port{};

  // TLS
  uint16_t tls_port{};
  std::string tls_cert_file;
  std::string tls_key_file;
  std::string tls_key_file_pass;
  std::string tls_client_cert_file;
  std::string tls_client_key_file;
  std::string tls_client_key_file_pass;
  std::string tls_dh_params_file;
  std::string tls_ca_cert_file;
  std::string tls_ca_cert_dir;
  ClientCertificates tls_auth_clients{};
  CertificateField tls_auth_clients_user{};
  bool tls_replication{};
  bool tls_cluster{};
  std::vector<std::string> tls_protocols;
  std::string tls_ciphers;
  std::string tls_ciphersuites;
  bool tls_prefer_server_ciphers{};
  bool tls_session_caching{};
  int tls_session_cache_size{};
  int tls_session_cache_timeout{};

  // Clients
  size_t maxclients{};
  int timeout{};                                          // In seconds.
  int tcp_keepalive{};                                    // In seconds.
  int64_t maxmemory_clients{};                            // In bytes, or if negative in percent of maxmemory.
  std::array<OutputLimit, 4> client_output_buffer_limit;  // By ClientClass.
  uint32_t notify_keyspace_events{};                      // See NotifyFlags.
  size_t tracking_table_max_keys{};
  bool import_mode{};
  int64_t busy_reply_threshold{};  // In milliseconds.

  // Process
  std::string dir;
  bool create_dir{};
  LogLevel loglevel{};
  std::string logfile;
  LogFormat log_format{};
  LogTimeFormat log_timestamp_format{};
  bool syslog_enabled{};
  std::string syslog_ident;
  int syslog_facility{};  // 0 for user, and from 1 for local0 to local7.
  bool crash_log_enabled{};
  bool daemonize{};
  Supervisor supervised{};
  std::string pidfile;
  OomScore oom_score_adj{};
  std::array<int, 3> oom_score_adj_values{};  // For a primary, a replica, and the children that Ketch never has.
  ShutdownOptions shutdown_on_sigint;
  ShutdownOptions shutdown_on_sigterm;

  // Memory
  size_t maxmemory{};
  EvictionPolicy maxmemory_policy;
  size_t maxmemory_samples{};
  uint32_t maxmemory_eviction_tenacity{};
  uint32_t lfu_log_factor{};
  uint32_t lfu_decay_time{};  // In minutes.
  bool lazyfree_lazy_user_flush{};

  // Statistics
  int64_t slowlog_log_slower_than{};  // In microseconds.
  size_t slowlog_max_len{};
  size_t slowlog_entry_max_argc{};
  size_t slowlog_entry_max_string_len{};
  int64_t commandlog_request_larger_than{};
  size_t commandlog_large_request_max_len{};
  int64_t commandlog_reply_larger_than{};
  size_t commandlog_large_reply_max_len{};
  int64_t latency_monitor_threshold{};  // In milliseconds.
  bool latency_tracking{};
  std::vector<double> latency_tracking_info_percentiles;

  // The values of Redis's settings that mean nothing here, by name.
  std::map<std::string_view, std::string> without_effect;

  // No settings themselves, but where they came from.
  std::string config_file;                // Its absolute path, if there is one.
  std::vector<std::string> config_pipes;  // Such as "standard input".
  std::string start_folder = ".";

  // Data
  size_t databases{};
  HashFunction hash_function{};
  std::string locale_collate;

  // Cluster
  bool cluster_enabled{};
  std::string cluster_config_file;
  uint16_t cluster_port{};
  int64_t cluster_node_timeout{};  // In milliseconds.
  int64_t cluster_replica_validity_factor{};
  bool cluster_replica_no_failover{};
  size_t cluster_migration_barrier{};
  bool cluster_allow_replica_migration{};
  bool cluster_require_full_coverage{};
  bool cluster_allow_reads_when_down{};
  bool cluster_allow_pubsubshard_when_down{};
  size_t cluster_link_sendbuf_limit{};
  EndpointType cluster_preferred_endpoint_type{};
  std::string cluster_announce_ip;
  std::string cluster_announce_hostname;
  std::string cluster_announce_human_nodename;
  uint16_t cluster_announce_port{};
  uint16_t cluster_announce_tls_port{};
  uint16_t cluster_announce_bus_port{};
  SlotMetrics cluster_slot_stats;

  // Replication. Times are in seconds.
  std::optional<HostAndPort> replicaof;
  std::string masterauth;
  std::string masteruser;
  bool replica_read_only{};
  bool replica_serve_stale_data{};
  int replica_priority{};
  bool replica_announced{};
  std::string replica_announce_ip;
  uint16_t replica_announce_port{};
  size_t min_replicas_to_write{};
  int min_replicas_max_lag{};
  size_t repl_backlog_size{};
  int repl_backlog_ttl{};
  int repl_timeout{};
  int repl_ping_replica_period{};
  bool repl_diskless_sync{};
  int repl_diskless_sync_delay{};
  size_t repl_diskless_sync_max_replicas{};
  PropagationErrors propagation_error_behavior{};
  int shutdown_timeout{};

  // Persistence
  bool appendonly{};
  AppendFsync appendfsync{};
  std::string appenddirname;
  std::string appendfilename;
  bool aof_load_truncated{};
  size_t aof_load_corrupt_tail_max_size{};
  bool aof_use_rdb_preamble{};
  bool no_appendfsync_on_rewrite{};
  uint64_t auto_aof_rewrite_percentage{};
  uint64_t auto_aof_rewrite_min_size{};
  std::vector<SavePoint> save;
  std::string dbfilename;
  bool rdbcompression{};
  bool rdbchecksum{};
  VersionCheck rdb_version_check{};
  bool drop_unsupported_keys{};
  bool stop_writes_on_bgsave_error{};
  Permission enable_debug_command{};
};

}  // namespace ketch
